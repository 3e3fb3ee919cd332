"""One descriptor for each function of the C library, which the tests hold against the verifiers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from enum import Enum, auto
from typing import Literal, NamedTuple

from cloop.frontend.reading.unit import Unit
from cloop.frontend.typing.types import DataModel

STANDARD_STREAMS = frozenset(("stdin", "stdout", "stderr", "__stdinp", "__stdoutp", "__stderrp"))
STREAM_TAGS = frozenset(("_IO_FILE", "__sFILE"))
# The library's own variables, under the names that Frama-C gives them.
ERRNO, RANDOM, HEAP = "errno", "__fc_random_counter", "__fc_heap_status"


class Handover(Enum):
    """A way for a program to give the library a pointer or a callback to keep.

    The other pointers that POSIX keeps, as in `strtok`, `putenv` and `atexit`, are used only by
    functions that have no descriptor, or that do not return.
    """

    STREAM = auto()
    SEED = auto()
    ALLOCATOR = auto()


class Writes(NamedTuple):
    """What a verifier lets a library function write. Numbers are indices of arguments.

    `state` names the library's own variables, and is None where no clause can name them. The
    `stream` is listed in a frame only if it `lists_stream`. `bytes` is a pointer and the factors
    of a count; with no factor, the pointer must be to a declared array. `objects` are pointers to
    one scalar each. A `format` must be a literal without `%n`, and if the function `scans`, the
    arguments after it are `objects` too.
    """

    stream: int | str | None = None
    state: tuple[str, ...] | None = ()
    bytes: tuple[int, ...] = ()
    objects: tuple[int, ...] = ()
    format: int | None = None
    scans: bool = False
    lists_stream: bool = True


class Descriptor(NamedTuple):
    """What a library function does.

    `writes` is keyed by the profile's dialect, and is empty where they cannot be listed. Beyond
    those, it may write through what the library has `kept`. One that `is_pure` neither writes nor
    allocates. One that `is_built_in` needs no declaration. `contents` is what it does to two
    ranges of elements, or to one and a value, that are its first arguments. The arguments
    that are `strings` must be terminated, and one that `takes_character` needs a byte or `EOF`.
    """

    writes: Mapping[str, Writes] = {}
    is_pure: bool = False
    result: Literal["any", "natural", "absolute", "length", "count", "fresh"] = "any"
    returns: Literal["once", "never", "twice"] = "once"
    kept: frozenset[Handover] = frozenset()
    is_built_in: bool = False
    contents: Literal["", "copies", "moves", "fills", "compares"] = ""
    strings: tuple[int, ...] = ()
    takes_character: bool = False
    frees: bool = False


def _writer(frama_c: Writes, *kept: Handover) -> Descriptor:
    """Describe a function by Frama-C's contract for it.

    CBMC's library leaves streams and the seed alone. Its `errno` has no name in a clause, and it
    lets no loop with a contract allocate or free.
    """
    is_hidden = {RANDOM}.issuperset(frama_c.state or ())
    cbmc = frama_c._replace(state=() if is_hidden else None, lists_stream=False)
    if frama_c.stream is not None:  # A stream takes its buffer from the allocator.
        kept = Handover.STREAM, Handover.ALLOCATOR
    return Descriptor({"acsl": frama_c, "cbmc": cbmc}, kept=frozenset(kept))


_PURE = _writer(Writes())._replace(is_pure=True)
_OVER_BYTES = _writer(Writes(bytes=(0, 2)))
_GROUPS = {
    """memchr strncmp strnlen strncasecmp ceil ceilf fabs fabsf floor floorf round roundf trunc
    truncf htonl htons ntohl ntohs""": _PURE,
    """isalnum isalpha isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper
    isxdigit tolower toupper""": _PURE._replace(takes_character=True),
    "atoi atol atoll strchr strrchr": _PURE._replace(strings=(0,)),
    "strcmp strcspn strpbrk strspn strstr strcasecmp": _PURE._replace(strings=(0, 1)),
    "abs labs llabs": _PURE._replace(result="absolute"),
    "strlen": _PURE._replace(result="length", strings=(0,)),
    "atof clock feof ferror strcoll": _writer(Writes()),
    "putchar puts": _writer(Writes("stdout")),
    "getchar": _writer(Writes("stdin")),
    "fgetc getc": _writer(Writes(0)),
    "fputc fputs putc ungetc": _writer(Writes(1)),
    "write": _writer(Writes(state=None))._replace(result="count"),
    "read": _writer(Writes(state=None, bytes=(1, 2)))._replace(result="count"),
    "fflush": _writer(Writes(0, state=None)),
    "perror": _writer(Writes("stderr", state=None)),
    "fgets": _writer(Writes(2, bytes=(0, 1))),
    "fread": _writer(Writes(3, bytes=(0, 1, 2))),
    "fwrite": _writer(Writes(3)),
    "printf": _writer(Writes("stdout", format=0)),
    "fprintf": _writer(Writes(0, format=1)),
    "scanf": _writer(Writes("stdin", format=0, scans=True)),
    "fscanf": _writer(Writes(0, format=1, scans=True)),
    "sscanf": _writer(Writes(format=1, scans=True)),
    "rand": _writer(Writes(state=(RANDOM,)), Handover.SEED)._replace(result="natural"),
    "srand": _writer(Writes(state=(RANDOM,)), Handover.SEED),
    "calloc malloc": _writer(Writes(state=(HEAP, ERRNO)), Handover.ALLOCATOR)._replace(
        result="fresh"
    ),
    "free": _writer(Writes(state=(HEAP,)), Handover.ALLOCATOR)._replace(frees=True),
    "strncpy": _OVER_BYTES,
    "memcpy": _OVER_BYTES._replace(contents="copies"),
    "memmove": _OVER_BYTES._replace(contents="moves"),
    "memset": _OVER_BYTES._replace(contents="fills"),
    "memcmp": _PURE._replace(contents="compares"),
    "strcpy": _writer(Writes(bytes=(0,))),
    "strtod strtol strtoll strtoul strtoull": _writer(Writes(state=(ERRNO,), objects=(1,))),
    "acos asin atan atan2 cos exp fmod log log10 log2 pow sin sqrt sqrtf tan": _writer(
        Writes(state=(ERRNO,))
    ),
    # Frama-C knows that these do not return. It ignores the attribute `noreturn`.
    "_Exit _exit abort exit quick_exit": Descriptor(returns="never"),
    """setjmp _setjmp sigsetjmp __sigsetjmp __builtin_setjmp getcontext swapcontext
    vfork""": Descriptor(returns="twice"),
    # Frama-C takes these for undeclared functions of integers, which write nothing.
    " ".join(
        f"__builtin_{name}{width}"
        for name in ("clz", "ctz", "ffs", "parity", "popcount")
        for width in ("", "l", "ll")
    ): _PURE._replace(is_built_in=True),
    """__builtin_bswap16 __builtin_bswap32 __builtin_bswap64 __builtin_trap
    __builtin_unreachable""": _PURE._replace(is_built_in=True),
}
DESCRIPTORS = {name: each for names, each in _GROUPS.items() for name in names.split()}

_HANDED_OVER = {
    name: handover
    for handover, names in {
        Handover.STREAM: """fmemopen open_memstream open_wmemstream fopencookie funopen fropen
            fwopen register_printf_function register_printf_specifier register_printf_modifier
            register_printf_type""",
        Handover.SEED: "initstate setstate",
        Handover.ALLOCATOR: "__malloc_hook __realloc_hook __free_hook __memalign_hook mcheck",
    }.items()
    for name in names.split()
}


def describe(name: str) -> Descriptor:
    """The descriptor of a function. That of an unknown one allows anything."""
    return DESCRIPTORS.get(name) or Descriptor()


def limits_of(model: DataModel) -> dict[str, int]:
    """The values of the macros of `limits.h` and `stdint.h` that give the range of a type."""
    types = {"CHAR": model.character, "SIZE": model.size, "PTRDIFF": model.difference}
    for signed, prefix in ((True, ""), (False, "U")):
        ranks = enumerate(("SCHAR" if signed else "CHAR", "SHRT", "INT", "LONG", "LLONG"), 1)
        types |= {prefix + name: model.of_rank(rank, signed) for rank, name in ranks}
        types |= {f"{prefix}INT{bits}": model.of_width(bits, signed) for bits in (8, 16, 32, 64)}
    found = {"CHAR_BIT": 8}
    for name, ctype in types.items():
        low, count = ctype.range.cycle
        found |= {f"{name}_MIN": low, f"{name}_MAX": low + count - 1}
    return found


def handovers(unit: Unit) -> Iterator[Handover]:
    """What the code of a unit may give the library to keep."""
    if any(map(unit.tokens_of, ("malloc", "calloc", "realloc", "free"))):
        yield Handover.ALLOCATOR
    tokens = unit.own_tokens
    for index, token in enumerate(tokens):
        if token in _HANDED_OVER:
            yield _HANDED_OVER[token]
        elif token in ("setbuf", "setvbuf", "setbuffer"):
            if not _has_null_buffer(tokens[index + 1 : index + 16]):
                yield Handover.STREAM
        elif token in STANDARD_STREAMS and tokens[index + 1 : index + 2] == ("=",):
            yield Handover.STREAM


def _has_null_buffer(arguments: tuple[str, ...]) -> bool:
    """Whether the tokens after `setbuf` or its like pass a null pointer as the buffer."""
    rest = [token for token in arguments[3:] if token not in ("(", ")", "void", "*")]
    return arguments[:3:2] == ("(", ",") and rest[:2] in (["0", ","], ["0", ";"])
