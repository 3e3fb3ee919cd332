"""Bytes to parsed C with exact places. Import the modules themselves: some must stay light."""
