"""Where the system's C library and Frama-C's differ, and how that is kept out of the clauses.

The lists compare glibc with Frama-C 25 and 34 on x86-64. The tests repeat that for the installed
release.
"""

from __future__ import annotations

import os
import re
from collections.abc import Container, Iterator
from pathlib import PurePath

from pycparser import c_ast

from cloop.frontend.reading.expansion import Expansion
from cloop.frontend.reading.marking import VARYING_MARKER
from cloop.frontend.reading.project_text import ProjectText


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Integer types with another width or sign. Their values are not followed.
VARYING_TYPES = _names("""
    atomic_int_fast16_t atomic_int_fast32_t atomic_uint_fast16_t atomic_uint_fast32_t blkcnt_t
    blksize_t char32_t clock_t dev_t fexcept_t ino_t int_fast16_t int_fast32_t key_t nl_item
    nlink_t reg_errcode_t regoff_t suseconds_t uint_fast16_t uint_fast32_t
""")

# Macros with another value. Each is read as a constant of unknown value, so that a clause that
# names it is true of both libraries.
VARYING_MACROS = _names("""
    AF_MAX CHARCLASS_NAME_MAX CLOCK_REALTIME CODESET COLL_WEIGHTS_MAX CRNCYSTR FILENAME_MAX
    FTW_DP FTW_NS FTW_SL IEXTEN INT_FAST16_MAX INT_FAST16_MIN INT_FAST32_MAX INT_FAST32_MIN
    IOV_MAX IPPROTO_MAX LOGIN_NAME_MAX L_tmpnam NGROUPS_MAX NL_ARGMAX NL_LANGMAX NL_MSGMAX
    NL_SETMAX NL_TEXTMAX PATH_MAX PF_MAX PTHREAD_MUTEX_DEFAULT RADIXCHAR RAND_MAX RE_DUP_MAX
    RLIMIT_AS RLIMIT_CORE RLIMIT_CPU RLIMIT_FSIZE RLIMIT_NOFILE RLIMIT_STACK RLIM_INFINITY
    RLIM_SAVED_CUR RLIM_SAVED_MAX RTLD_GLOBAL RTLD_LOCAL RUSAGE_CHILDREN SCM_RIGHTS SOMAXCONN
    STA_RONLY THOUSEP TMP_MAX UINT_FAST16_MAX UINT_FAST32_MAX math_errhandling
""")

_NAMED_FOLDERS = 2  # As in <bits/types/FILE.h>.
_CHECKED = re.compile(r"(?:__builtin_)?__((?:mem|st[rp])\w+|\w*printf)_chk")
_ERRNO_ACCESSORS = ("__error", "__errno", "___errno", "_errno")


def restore_call(call: c_ast.FuncCall, declared: Container[str]) -> None:
    """Restore a call that a library's macro has rewritten, since Frama-C sees it as written.

    `_FORTIFY_SOURCE` adds a flag or a size, which has no effects, and calls a checking variant.
    """
    name, arguments = call.name.name, call.args.exprs if call.args else []
    if name in _ERRNO_ACCESSORS and not arguments:
        call.name.name = "__errno_location"
    elif (checked := _CHECKED.fullmatch(name)) and checked[1] in declared and arguments:
        call.name.name = plain = checked[1]
        if "printf" not in plain:
            del arguments[-1]
        elif plain.endswith(("snprintf", "swprintf")):
            del arguments[2:4]
        elif plain in ("sprintf", "vsprintf"):
            del arguments[1:3]
        else:
            flag = int(plain.removeprefix("v") not in ("printf", "wprintf"))
            del arguments[flag : flag + 1]


def overriding_headers(expansion: Expansion, text: ProjectText) -> Iterator[tuple[str, str]]:
    """Names and contents of headers that mark the varying macros that `text` spells.

    Each stands in front of the header that defines the macro. In an `#if` the marker counts as 0,
    so the macro keeps its value there.
    """
    macros = expansion.macros
    for name in sorted(filter(text.spells, VARYING_MACROS)):
        definitions = [change for change in macros.changes(name) if change.definition is not None]
        if not all(expansion.is_system(change.offset) for change in definitions):
            continue
        for change in definitions:
            parts = PurePath(expansion.header(change.offset) or "").parts[1:]
            marked = f"({VARYING_MARKER}{name} + ({change.definition}))"
            content = f"#ifdef {name}\n#undef {name}\n#define {name} {marked}\n#endif\n"
            for count in range(1, min(len(parts), _NAMED_FOLDERS + 1) + 1):
                if os.pardir not in parts[-count:]:
                    yield "/".join(parts[-count:]), content
