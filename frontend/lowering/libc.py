"""What is known of the C library. The tests check it against Frama-C's own contracts."""

from __future__ import annotations

from typing import NamedTuple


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

STANDARD_STREAMS = _names("stdin stdout stderr __stdinp __stdoutp __stderrp")
STREAM_TAGS = _names("_IO_FILE __sFILE")
ALLOCATORS = _names("calloc free malloc")
ERRNO, RANDOM, HEAP = "errno", "__fc_random_counter", "__fc_heap_status"


class Writes(NamedTuple):
    """What Frama-C's contract lets a function write. Numbers are indices of arguments.

    `state` is the library's own, and `None` where no clause can name it. `bytes` is a pointer
    and the factors of a count; with none, the pointer must be to a declared array. `objects` are
    pointers to one scalar each. A `format` must be a literal without `%n`, and if the function
    `scans`, the arguments after it are `objects` too.
    """

    stream: int | str | None = None
    state: tuple[str, ...] | None = ()
    bytes: tuple[int, ...] = ()
    objects: tuple[int, ...] = ()
    format: int | None = None
    scans: bool = False


def _alike(names: str, writes: Writes) -> dict[str, Writes]:
    return dict.fromkeys(names.split(), writes)


# Beyond this they write only through what the library was `HANDED_OVER` earlier.
WRITERS = {
    **_alike("atof clock feof ferror strcoll", Writes()),
    **_alike("putchar puts", Writes("stdout")),
    **_alike("fgetc getc", Writes(0)),
    **_alike("fputc fputs putc ungetc", Writes(1)),
    **_alike("rand srand", Writes(state=(RANDOM,))),
    **_alike("calloc malloc", Writes(state=(HEAP, ERRNO))),
    **_alike("memcpy memmove memset strncpy", Writes(bytes=(0, 2))),
    **_alike("strtod strtol strtoll strtoul strtoull", Writes(state=(ERRNO,), objects=(1,))),
    **_alike("acos asin atan atan2 cos exp fmod log log10 log2", Writes(state=(ERRNO,))),
    **_alike("pow sin sqrt sqrtf tan", Writes(state=(ERRNO,))),
    "fflush": Writes(0, state=None),
    "fgets": Writes(2, bytes=(0, 1)),
    "fprintf": Writes(0, format=1),
    "fread": Writes(3, bytes=(0, 1, 2)),
    "free": Writes(state=(HEAP,)),
    "fscanf": Writes(0, format=1, scans=True),
    "fwrite": Writes(3),
    "getchar": Writes("stdin"),
    "perror": Writes("stderr", state=None),
    "printf": Writes("stdout", format=0),
    "scanf": Writes("stdin", format=0, scans=True),
    "sscanf": Writes(format=1, scans=True),
    "strcpy": Writes(bytes=(0,)),
}
STREAM_USERS = frozenset(name for name, writes in WRITERS.items() if writes.stream is not None)
_NO_BUFFER = r"\s*\(\s*\w+\s*,[\s(]*(?:void\s*\*\s*\))?\s*0[\s)]*[,;]"
# The code that gives the library a pointer or a callback to keep, and the functions above that
# may then write or call through it. The other pointers that POSIX keeps, as in `strtok`, `putenv`
# and `atexit`, are used only by functions that are in no table, or that do not return.
HANDED_OVER = {
    r"\b(?:fmemopen|open_w?memstream|fopencookie|f(?:un|r|w)open|register_printf_\w+)\b"
    rf"|\bset(?:v?buf|buffer)\b(?!{_NO_BUFFER})|\bstd(?:in|out|err)\s*=(?!=)": STREAM_USERS,
    r"\b(?:init|set)state\b": _names("rand srand"),
    # A program may replace the allocator, from which a stream takes its buffer.
    r"\b__(?:malloc|realloc|free|memalign)_hook\b|\bmcheck\b"
    r"|\b(?:malloc|calloc|realloc|free)\s*\([^(){};]*\)\s*\{": ALLOCATORS | STREAM_USERS,
}

# Frama-C knows that these do not return. It ignores the attribute `noreturn`.
TERMINATORS = _names("_Exit _exit abort exit quick_exit")

RETURNS_TWICE = _names("""
    setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp getcontext swapcontext vfork
""")
