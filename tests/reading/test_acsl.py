import re
import subprocess
from dataclasses import astuple

import pytest

from cloop.frontend.acsl.parser import parse_annotation
from cloop.frontend.acsl.syntax import (
    At,
    Binary,
    Binder,
    Call,
    Cast,
    Comparison,
    Definition,
    Index,
    Member,
    Name,
    Number,
    Range,
    TypeName,
    Unary,
    Unreadable,
    Variable,
)
from cloop.frontend.acsl.tokens import Macro

A, B, N = Name("a"), Name("b"), Name("n")
INTEGER = TypeName(("integer",))
MACROS = {
    "N": Macro(None, False, "1 + 2"),
    "SELF": Macro(None, False, "SELF + 1"),
    "MAX": Macro(("x", "y"), False, "((x) > (y) ? (x) : (y))"),
    "ALIAS": Macro(None, False, "MAX"),
    "CAT": Macro(("x", "y"), False, "x ## y"),
    "ALL": Macro(("__VA_ARGS__",), True, "f(__VA_ARGS__)"),
    "assert": Macro(("e",), False, "broken"),
    "true": Macro(None, False, "1"),
} | {f"BOMB{n}": Macro(None, False, f"BOMB{n + 1} + BOMB{n + 1}") for n in range(60)}


def term(text):
    (clause,) = parse_annotation(f"@ assert {text};", MACROS.get, {"size_t"}.__contains__)
    return clause.terms[0]


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("0 <= a < n", Comparison(("<=", "<"), (Number(0), A, N))),
        ("a[0..n]", Index(A, Range(Number(0), N))),
        ("a[..]", Index(A, Range(None, None))),
        (
            r"\valid{L}(a + (1 .. ))",
            Call(r"\valid", (Binary("+", A, Range(Number(1), None)),), ("L",)),
        ),
        (r"\old(a->b)", At(Member(A, "b", True), "Old")),
        (r"\at(a, LoopEntry)", At(A, "LoopEntry")),
        ("(size_t)-a", Cast(TypeName(("size_t",)), Unary("-", A))),
        ("(b)-a", Binary("-", B, A)),
        ("(const unsigned char *)a", Cast(TypeName(("unsigned", "char"), 1), A)),
        ("010 + 0x10UL", Binary("+", Number(8), Number(16))),
        (r"\true", Name(r"\true")),
        (
            r"\exists integer a, b, char *n; a",
            Binder(
                r"\exists",
                (
                    Variable(INTEGER, "a"),
                    Variable(INTEGER, "b"),
                    Variable(TypeName(("char",), 1), "n"),
                ),
                A,
            ),
        ),
    ],
)
def test_trees(text, tree):
    assert term(text) == tree


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("∀ ℤ k; k ≥ 0 ∧ ¬a ⇒ k ≢ −1", r"\forall integer k; k >= 0 && !a ==> k != -1"),  # noqa: RUF001
        ("a // remark; \n @ + b", "a + b"),
        ("a ? b : n", "name: a ? (b) : (n)"),
        ("N * 3", "1 + 2 * 3"),
        ("SELF", "CAT(SE, LF)"),
        ("ALIAS(a, MAX(b, n))", "a > (b > n ? b : n) ? a : (b > n ? b : n)"),
        ("ALL(a, (b), CAT(, n))", "f(a, b, n)"),
    ],
)
def test_other_spellings(text, same):
    assert term(text) == term(same)


def parenthesized(tree):
    match tree:
        case Name(text) | Number(text):
            return str(text)
        case Unary(op, operand):
            return f"({op}{parenthesized(operand)})"
        case Binary(op, left, right) | Comparison((op,), (left, right)):
            return f"({parenthesized(left)} {op} {parenthesized(right)})"
        case Binder(kind, (variable,), body):
            return f"({kind} integer {variable.name}; {parenthesized(body)})"
    return "({} ? {} : {})".format(*map(parenthesized, vars(tree).values()))


def test_precedence_is_that_of_frama_c(tmp_path):
    logical, arithmetic = "<==> ==> || ^^ &&", "| ^ & << + - * % --> <-->"
    texts = [f"a > 0 {x} b > 0 {y} c > 0" for x in logical.split() for y in logical.split()]
    texts += [f"(a {x} b {y} -c) == 0" for x in arithmetic.split() for y in arithmetic.split()]
    texts += [r"a > 0 && \forall integer k; k > b ==> k > c", "a > 0 ==> b > 0 ? c > 0 : a > 1"]

    def printed(formulas):
        body = "".join(f"/*@ assert {formula}; */;\n" for formula in formulas)
        (tmp_path / "f.c").write_text(f"void f(int a, int b, int c) {{\n{body}}}\n")
        command = ["frama-c", "-no-autoload-plugins", "-print", tmp_path / "f.c"]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return re.findall(r"assert\s(.*?)\*/", output, re.DOTALL)

    expected = printed(texts)
    assert len(expected) == len(texts)
    assert printed(parenthesized(term(text)) for text in texts) == expected


def outline(text):
    return [
        (item.kind, isinstance(item, Unreadable), item.behaviors)
        for item in parse_annotation(text, MACROS.get)
    ]


def test_a_contract_with_behaviors():
    assert outline(
        r"""@ requires pos: n > 0; check requires n < 9; assigns \result \from n, a[..];
        behavior small: assumes n < 5; ensures \result == 0;
        behavior large: requires n > 4;
        complete behaviors; disjoint behaviors small, large;"""
    ) == [
        ("requires", False, ()),
        ("check requires", False, ()),
        ("assigns", False, ()),
        ("assumes", False, ("small",)),
        ("ensures", False, ("small",)),
        ("requires", False, ("large",)),
        ("complete behaviors", False, ()),
        ("disjoint behaviors", False, ()),
    ]


def test_loop_clauses():
    text = r"@ loop assigns \nothing; for a, b: loop invariant x: n; loop variant n for R;"
    assigns, invariant, variant = parse_annotation(text)
    assert astuple(assigns) == ("loop assigns", (), r"loop assigns \nothing;", None, (), ())
    assert (invariant.behaviors, invariant.names) == (("a", "b"), ("x",))
    assert variant == Unreadable("loop variant", "loop variant n for R;", None, ("a", "b"))


@pytest.mark.parametrize(
    "bad",
    [
        r"\forall integer k; k ++ 1",
        "{ a[k] | integer k; 0 <= k } == b",
        "(a",
        "MAX(a)",
        "BOMB0",
        "(" * 5000 + "a" + ")" * 5000,
        "a" + " + a" * 5000,
        "9" * 5000,
    ],
    ids=lambda text: text[:12],
)
def test_an_unreadable_clause_costs_only_itself(bad):
    assert outline(f"requires a; requires {bad}; ensures b;") == [
        ("requires", False, ()),
        ("requires", True, ()),
        ("ensures", False, ()),
    ]


def test_clauses_under_a_directive_are_not_trusted():
    items = parse_annotation("requires a;\n#if 0\nrequires b;\nrequires n;\n#endif\n")
    assert [item.text for item in items if not isinstance(item, Unreadable)] == ["requires a;"]


def test_definitions():
    items = parse_annotation(
        r"""axiomatic Sums {
          type list = Nil | Cons(integer, list);
          logic integer Sum{L}(int *a, integer n) reads a[0 .. n];
          axiom empty{L}: \forall int *a; Sum(a, 0) == 0;
          inductive Even(integer n) { case zero: Even(0); case step: \forall integer n; Even(n); }
          predicate Small(integer n) = n;
          logic set<integer> None = \empty;
        }
        lemma trivial: \let a = 1; a > 0;"""
    )
    assert [(item.kind, item.name) for item in items if isinstance(item, Definition)] == [
        ("logic", "Sum"),
        ("axiom", "empty"),
        ("inductive", "Even"),
        ("predicate", "Small"),
        ("logic", "None"),
        ("lemma", "trivial"),
    ]
    assert (items[1].labels, items[1].result, items[1].body) == (("L",), INTEGER, None)
    assert (items[4].parameters, items[4].body) == ((Variable(INTEGER, "n"),), N)
