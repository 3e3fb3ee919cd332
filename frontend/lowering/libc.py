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

# They write only the library's own state, such as a stream or `errno`, which no clause can name.
STATEFUL = _names("""
    calloc free malloc rand srand clock
    feof ferror fflush fgetc fputc fputs fwrite getc getchar perror putc putchar puts
    acos asin atan atan2 cos exp fmod log log10 log2 pow sin sqrt sqrtf tan
""")

# The same, if the format at this index is a literal without `%n`.
PRINTERS = {"printf": 0, "fprintf": 1}

# They write as many bytes at their first argument as their last one says.
BLOCK_WRITERS = _names("memcpy memmove memset")

# Frama-C knows that these do not return. It ignores the attribute `noreturn`.
TERMINATORS = _names("_Exit _exit abort exit quick_exit")

RETURNS_TWICE = _names("""
    setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp getcontext swapcontext vfork
""")
