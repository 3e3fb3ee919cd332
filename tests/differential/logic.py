"""The logic symbols that generated programs declare, as definitions that can be evaluated."""

import re

from tests.differential.acsl import read_definition
from tests.differential.program import FIRMWARE, GLOBALS, LOGIC

# One model of each symbol that has only axioms. What follows from the axioms is true in it.
_MEANINGS = (
    "logic integer Height = depth;",
    "logic integer Tally{L}(int *a, integer m, integer n) ="
    " n <= m ? 0 : Tally(a, m, n - 1) + (a[n - 1] > 0 ? 1 : 0);",
    "predicate Nonzero{L}(int *a, integer n) = \\forall integer k; 0 <= k < n ==> a[k] != 0;",
    "predicate Sized{L}(struct node *p, integer n) ="
    " p == \\null ? n == 0 : \\valid_read(p) && n > 0 && Sized(p->next, n - 1);",
    "logic integer strlen{L}(char *s) ="
    " !\\valid_read(s) ? -1 : *s == 0 ? 0 : strlen(s + 1) < 0 ? -1 : strlen(s + 1) + 1;",
    "predicate valid_read_string{L}(char *s) = strlen(s) >= 0;",
    "predicate valid_string{L}(char *s) = strlen(s) >= 0;",
)


def define(known, text):
    """Return `known`, which maps a name to its overloads, with the definition in `text` added."""
    definition = read_definition(text, [variable.name for variable in GLOBALS], known)
    return known | {definition.name: (*known.get(definition.name, ()), definition)}


def _declared():
    known = {}
    for text in (*_MEANINGS, *re.findall(r"/\*@ ((?:predicate|logic) .*;) \*/", LOGIC + FIRMWARE)):
        known = define(known, text)
    return known


DECLARED = _declared()
