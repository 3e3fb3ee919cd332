"""The compiler flags that change what a C file means. Others may write files or load code."""

import re

WITH_FOLDER = ("-isystem", "-iquote", "-idirafter", "-isysroot", "--sysroot")
WITH_FILE = ("-include", "-imacros")
WITH_IGNORED_VALUE = frozenset({
    "-o", "-x", "-MF", "-MT", "-MQ", "-include-pch", "-mllvm",
    "-Xclang", "-Xpreprocessor", "-Xassembler", "-Xlinker",
})  # fmt: skip
ALONE = re.compile(
    r"-(ansi|nostdinc|undef|pthread|trigraphs|m[\w=.+,-]+|-target=[\w.-]+|O[0-3sgz]?|Ofast"
    r"|f(no-)?(openmp|fast-math|gnu89-inline|PI[CE]|pi[ce])"
    r"|f(no-)?((un)?signed-(char|bitfields)|short-(enums|wchar)|wrapv|freestanding|ms-extensions)"
    r"|f(no-)?strict-(overflow|aliasing)|fpack-struct(=\d+)?)"
)
