"""The language server. Only `protocol` and `buffers` need pygls."""
