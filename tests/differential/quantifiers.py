"""Reads off a quantified formula which values of its variable can matter."""

from typing import NamedTuple


class Domain(NamedTuple):
    """The bounds of a quantifier's variable.

    `lows` and `highs` hold terms, each with how far the variable must stay from it.

    `is_index` says that it is in a subscript. `names` are the others that the formula mentions.
    """

    lows: tuple
    highs: tuple
    is_index: bool
    names: frozenset


def quantified(binder, names, body):
    """The tree for `\\forall` or `\\exists`, with one node for each variable."""
    for name in reversed(names):
        inner = set()
        order = list(_order(binder, body, name, inner))
        backward = [(right, left, gap) for left, right, gap in order]
        domain = Domain(
            tuple(_bounds(name, backward, {name, *inner})),
            tuple(_bounds(name, order, {name, *inner})),
            any(part[0] == "index" and name in _names(part[2]) for part in _parts(body)),
            frozenset(_names(body) - {name}),
        )
        body = binder, name, body, domain
    return body


def _order(binder, tree, name, inner):
    """The inequalities without which the formula is trivial. Deeper variables go to `inner`."""
    match tree:
        case "implies", premise, conclusion if binder == "forall":
            yield from _order("exists", premise, name, inner)
            yield from _order(binder, conclusion, name, inner)
        case "and", left, right if binder == "exists":
            yield from _order(binder, left, name, inner)
            yield from _order(binder, right, name, inner)
        case "compare", symbol, left, right if binder == "exists":
            if symbol in ("<", "<=", "=="):
                yield left, right, symbol == "<"
            if symbol in (">", ">=", "=="):
                yield right, left, symbol == ">"
        case kind, other, body, _ if kind == binder and other not in (name, *inner):
            inner.add(other)
            yield from _order(binder, body, name, inner)


def _bounds(name, order, unknown, passed=()):
    """What `name` is below, directly or through variables that have no value yet."""
    for left, right, gap in order:
        if left != ("name", name):
            continue
        if not _names(right) & unknown:
            yield right, gap
        elif right[0] == "name" and right[1] not in passed:
            further = _bounds(right[1], order, unknown, (*passed, name))
            yield from ((term, gap + more) for term, more in further)


def _parts(tree):
    if type(tree) in (tuple, list) and tree:
        yield tree
        for part in tree:
            yield from _parts(part)


def _names(tree):
    return {part[1] for part in _parts(tree) if part[0] == "name"}
