"""What is known of the C library. The tests check it against Frama-C's own contracts."""

from __future__ import annotations


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# They write nothing, and Frama-C knows it.
PURE = _names("""
    abs labs llabs atoi atol atoll
    isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper
    isxdigit tolower toupper
    memchr memcmp strchr strcmp strcspn strlen strncmp strnlen strpbrk strrchr strspn strstr
    strcasecmp strncasecmp
    ceil ceilf fabs fabsf floor floorf round roundf trunc truncf
    htonl htons ntohl ntohs
""")

# Frama-C takes these for undeclared functions of integers, which write nothing.
PURE_BUILT_INS = (
    "__builtin_bswap",
    "__builtin_clz",
    "__builtin_ctz",
    "__builtin_ffs",
    "__builtin_parity",
    "__builtin_popcount",
    "__builtin_trap",
    "__builtin_unreachable",
)

# The index of the argument that is the stream. None where it is a standard one.
STREAM_USERS: dict[str, int | None] = {
    **dict.fromkeys(("getchar", "perror", "printf", "putchar", "puts")),
    **dict.fromkeys(("fflush", "fgetc", "fprintf", "getc"), 0),
    **dict.fromkeys(("fputc", "fputs", "putc"), 1),
    "fwrite": 3,
}
STANDARD_STREAMS = _names("stdin stdout stderr __stdinp __stdoutp __stderrp")
ALLOCATORS = _names("calloc free malloc")

# They write the library's own state, such as a stream or `errno`, which no clause can name.
# Beyond that they write only through what the library was `HANDED_OVER` earlier.
STATEFUL = _names("""
    calloc free malloc rand srand clock
    feof ferror fflush fgetc fputc fputs fwrite getc getchar perror putc putchar puts
    acos asin atan atan2 cos exp fmod log log10 log2 pow sin sqrt sqrtf tan
""")

_NO_BUFFER = r"\s*\(\s*\w+\s*,[\s(]*(?:void\s*\*\s*\))?\s*0[\s)]*[,;]"
# The code that gives the library a pointer or a callback to keep, and the functions above that
# may then write or call through it. The other pointers that POSIX keeps, as in `strtok`, `putenv`
# and `atexit`, are used only by functions that are in no table, or that do not return.
HANDED_OVER = {
    r"\b(?:fmemopen|open_w?memstream|fopencookie|f(?:un|r|w)open|register_printf_\w+)\b"
    rf"|\bset(?:v?buf|buffer)\b(?!{_NO_BUFFER})|\bstd(?:in|out|err)\s*=(?!=)": STREAM_USERS.keys(),
    r"\b(?:init|set)state\b": _names("rand srand"),
    # A program may replace the allocator, from which a stream takes its buffer.
    r"\b__(?:malloc|realloc|free|memalign)_hook\b|\bmcheck\b"
    r"|\b(?:malloc|calloc|realloc|free)\s*\([^(){};]*\)\s*\{": ALLOCATORS | STREAM_USERS.keys(),
}

# The same, if the format at this index is a literal without `%n`.
PRINTERS = {"printf": 0, "fprintf": 1}

# They write as many bytes at their first argument as their last one says.
BLOCK_WRITERS = _names("memcpy memmove memset")

# Frama-C knows that these do not return. It ignores the attribute `noreturn`.
TERMINATORS = _names("_Exit _exit abort exit quick_exit")

RETURNS_TWICE = _names("""
    setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp getcontext swapcontext vfork
""")
