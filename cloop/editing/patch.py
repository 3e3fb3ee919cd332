"""A change as a patch for `patch -p1` and `git apply`. It is bytes, so any encoding survives."""

from __future__ import annotations

import difflib
import io
import os
import re


def unified_diff(path: str, old: bytes, new: bytes) -> bytes:
    name = os.fsencode(path.lstrip("/"))
    lines = difflib.diff_bytes(
        difflib.unified_diff,
        io.BytesIO(old).readlines(),
        io.BytesIO(new).readlines(),
        _header_name(b"a/" + name),
        _header_name(b"b/" + name),
    )
    return b"".join(
        line if line.endswith(b"\n") else line + b"\n\\ No newline at end of file\n"
        for line in lines
    )


def _header_name(name: bytes) -> bytes:
    """A file's name, quoted as git does it. A tab tells `patch` where a name with spaces ends."""
    escaped = re.sub(rb'["\\\x00-\x1f\x7f]', lambda match: b"\\%03o" % match[0][0], name)
    if escaped != name:
        return b'"' + escaped + b'"'
    return name + b"\t" if b" " in name else name
