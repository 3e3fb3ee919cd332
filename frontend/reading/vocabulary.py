"""The lexer of preprocessed C, and the tables of its keywords and punctuators."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache

from cloop.frontend.reading.lexing import OPERATOR
from cloop.frontend.reading.marking import MARKER

QUOTED = r"""  "(?:[^"\\\n]+|\\.)*+"  |  '(?:[^'\\\n]+|\\.)*+'  """
# A group for each class of token: quoted, number, word, punctuator. The lookahead is for speed.
TOKEN = re.compile(
    rf"""(?=\S)(?:((?:u8|[uUL])?(?:{QUOTED}))
    |(\.?[0-9](?:[eEpP][+-]|[\w.])*+)
    |((?:[\w$]|\\[uU])++)
    |({OPERATOR}|\S))""",
    re.VERBOSE,
)
_UNGROUPED = re.compile(re.sub(r"\((?!\?)", "(?:", TOKEN.pattern), re.VERBOSE)
_NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def plain_tokens(code: str) -> list[str]:
    """The tokens of preprocessed code, without cloop's markers."""
    return marked_tokens(MARKER.sub("", code))


def marked_tokens(code: str) -> list[str]:
    """The tokens of preprocessed code, with cloop's markers."""
    return _UNGROUPED.findall(code)


def find_tokens(
    code: str, wanted: tuple[str, ...], start: int = 0, end: int | None = None
) -> Iterator[re.Match[str]]:
    """The tokens that are among these words and brackets. Much faster than lexing every token."""
    matches = _finder(wanted).finditer(code, start, len(code) if end is None else end)
    return (found for found in matches if found[0] in wanted)


@cache
def _finder(wanted: tuple[str, ...]) -> re.Pattern[str]:
    # The search is fastest if each alternative starts with a literal.
    forms = (rf"{x}(?<![\w$]{x})(?![\w$])" if is_name(x) else re.escape(x) for x in wanted)
    return re.compile("|".join([*forms, QUOTED]), re.VERBOSE)


def closing_offset(code: str, start: int, brackets: tuple[str, str]) -> int | None:
    """The offset after the bracket that closes the one at `start`. None if there is none."""
    depth = 0
    for found in find_tokens(code, brackets, start):
        depth += nesting(found[0])
        if depth <= 0:
            return found.end() if depth == 0 else None
    return None


def closing_index(tokens: Sequence[str], start: int) -> int:
    """The index after the bracket that closes the one at `start`."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += nesting(tokens[index])
        if depth <= 0:
            return index + 1
    return len(tokens)


def nesting(token: str) -> int:
    """1 for an opening bracket, -1 for a closing one, and 0 for any other token."""
    return _NESTING.get(token, 0)


def is_name(token: str) -> bool:
    """Whether the token is an identifier or a keyword."""
    if "$" in token or "\\" in token:
        token = token.replace("$", "_").replace("\\", "_")
    return token.isidentifier()


def _table(text: str) -> dict[str, str]:
    words = text.split()
    return dict(zip(words[::2], words[1::2], strict=True))


def _plain(text: str) -> dict[str, str]:
    return {word: word.upper() for word in text.split()}


MARKS = _table("""
    ... ELLIPSIS  <<= LSHIFTEQUAL  >>= RSHIFTEQUAL  ++ PLUSPLUS  -- MINUSMINUS  -> ARROW  && LAND
    || LOR  << LSHIFT  >> RSHIFT  <= LE  >= GE  == EQ  != NE  *= TIMESEQUAL  /= DIVEQUAL
    %= MODEQUAL  += PLUSEQUAL  -= MINUSEQUAL  &= ANDEQUAL  |= OREQUAL  ^= XOREQUAL  = EQUALS
    + PLUS  - MINUS  * TIMES  / DIVIDE  % MOD  | OR  & AND  ~ NOT  ^ XOR  ! LNOT  < LT  > GT
    ? CONDOP  ( LPAREN  ) RPAREN  [ LBRACKET  ] RBRACKET  { LBRACE  } RBRACE  , COMMA  . PERIOD
    ; SEMI  : COLON
""")

# Types with no integer meaning only have to parse as a type, so they borrow the token of `double`.
TYPE_KEYWORDS = _plain(
    "void char short int long float double signed unsigned _Bool _Complex __int128"
)
TYPE_KEYWORDS |= dict.fromkeys(
    _plain("""
        _Float16 _Float32 _Float64 _Float128 _Float32x _Float64x _Float128x __float80 __float128
        __fp16 __bf16 __ibm128 _Decimal32 _Decimal64 _Decimal128 __builtin_va_list
        __builtin_ms_va_list __builtin_sysv_va_list
    """),
    "DOUBLE",
)

KEYWORDS = TYPE_KEYWORDS | _plain("""
    auto break case const continue default do else enum extern for goto if register return sizeof
    static struct switch typedef union volatile while _Generic _Noreturn _Thread_local _Atomic
    _Static_assert _Alignof _Alignas _BitInt __builtin_va_arg __builtin_types_compatible_p
    __real__ __imag__ __label__ __attribute__ __extension__
""")
KEYWORDS |= _table("__asm__ ASM  __auto_type AUTO")

# Keywords of some dialects that other code may use as names.
SOFT_KEYWORDS = _plain("asm constexpr inline offsetof restrict typeof typeof_unqual")
SOFT_KEYWORDS |= _table("""
    alignas _ALIGNAS  alignof _ALIGNOF  static_assert _STATIC_ASSERT  thread_local _THREAD_LOCAL
""")

# Other spellings, which are always keywords.
SPELLINGS = _table("""
    __const const  __const__ const  __volatile volatile  __volatile__ volatile  __signed signed
    __signed__ signed  __inline inline  __inline__ inline  __restrict restrict
    __typeof typeof  __typeof__ typeof  __typeof_unqual__ typeof_unqual  __alignof _Alignof
    __alignof__ _Alignof  __thread _Thread_local  __complex _Complex  __complex__ _Complex
    __asm __asm__  __attribute __attribute__  __declspec __attribute__  __real __real__
    __imag __imag__  __builtin_offsetof offsetof  __int128__ __int128  __forceinline inline
    __restrict__ restrict
""")

# Words that say nothing about values or effects.
IGNORED = frozenset(
    _plain("""
        __extension__ _Nullable _Nullable_result _Nonnull _Null_unspecified __cdecl __stdcall
        __fastcall
    """)
)
