"""The pieces of C that only functions for CBMC are made of. ../grammar.py lists most holes.

$maybe   a pointer to an `int`, or null       $opt      a pointer to a `struct item`, or null
$node    a pointer that walks a list
"""

LIBRARY_CALLS = (
    '⟦printf("%d\\n", ⟧«(void)(»(int)$v);',
    '⟦puts("step")⟧;',
    '⟦fprintf(stderr, "%d\\n", ⟧«(void)(»(int)$v);',
    "⟦putchar(⟧«(void)(»$c);",
    "$x += rand() % $c;",
    "$x = rand();",
    "if (rand() & 1) $do;",
    "srand($c);",
    "free(malloc($c));",
    "{ int *fresh = malloc(sizeof(int)); if (fresh) { *fresh = $v; $x += *fresh; free(fresh); } }",
    "{ char *line = calloc($c, 1); if (!line) return 4; $x += line[0]; free(line); }",
    '$x += strlen("abc");',
    "memset($ref, 0, sizeof(int));",
    "memmove($ref, $ref2, sizeof(int));",
    "memcpy(bytes, $ref, $c);",
    "$x = abs($y);",
)

INLINED_CALLS = (
    "put($cells, $i, $v);",
    "put($cells, $c, $i);",
    "put($item->data, $i & 3, $c);",
    "lower(&`$cells[$i]`);",
    "swap(&`$cells[$i]`, &`$cells[0]`);",
    "add_two(&`$cells[$i]`);",
    "add_two(&$item->count);",
    "lower(&$item->sum); $x += $item->sum;",
    "*larger($ref, $ref2) += 1;",
    "`*$walker` = $c; advance(&$walker);",
    "$own = next($own) + clamp($c);",
    "$own += take(&$item->count) + $c;",
    "record($item, $i);",
    "step();",
)

NULLABLE_STEPS = (
    "if ($maybe) ++`*$maybe`;",
    "if ($maybe) `*$maybe` = $i;",
    "if ($maybe) $x += `*$maybe`;",
    "if ($maybe != NULL && `*$maybe` < $c) break;",
    "if (!$maybe) continue; `*$maybe` += $c;",
    "if (!$maybe) return 1; `*$maybe` -= $c;",
    "if ($maybe) `$maybe[$i]` = $c;",
    "if ($maybe && `$maybe[$i]` == $v) break;",
    "$x += $maybe ? `*$maybe` : $c;",
    "bump_if($maybe);",
    "$x = value_or($maybe, $x);",
    "if ($opt) (`*$opt`).sum += $c;",
    "if ($opt) { (`*$opt`).count++; $x++; }",
    "if ($opt) (`*$opt`).data[$i & 3] = $c;",
    "if ($opt && $i >= (`*$opt`).count) break;",
    "if ($node) { $x += (`*$node`).value; $node = (`*$node`).next; }",
    "if (!$node) break; (`*$node`).mark = $c; $node = (`*$node`).next;",
    "if ($node && (`*$node`).next) (`*$node`).next->mark++;",
)

GOALS = (
    "$x == $y", "$x >= 0", "$x <= $n", "$x >= $y", "$x != $c", "$i == $n", "$x % 2 == 0",
    "$n > 0 ==> $x > 0", "$x == 0 || $y > 0", "$x == $c * (long)$i",
)  # fmt: skip
ARRAY_GOALS = (
    "__CPROVER_forall { int k_; (0 <= k_ && k_ < 8) ==> (k_ < $n ==> $a[k_] == 0) }",
    "__CPROVER_forall { int k_; (0 <= k_ && k_ < 8) ==> (k_ < $n ==> $a[k_] == $b[k_]) }",
    "__CPROVER_forall { int k_; (0 <= k_ && k_ < 8) ==> (k_ < $n ==> $a[k_] <= $x) }",
    "$n > 1 ==> $a[1] == $c",
)

# What a user might write on a loop. None can be false, so every failure is cloop's.
USERS_INVARIANTS = ("$i == $i", "$n <= $n", "1")


def _each(body, end="n", name="k"):
    return f"__CPROVER_forall {{ int {name}; (0 <= {name} && {name} < 8) ==> ({name} < {end} ==> {body}) }}"  # noqa: E501


# The `ensures` of the classic loops in ../shapes.py, in which RESULT is the returned value.
ENSURES = {
    "fill": _each("a[k] == v"),
    "find": "RESULT <= n && " + _each("a[k] != v", "RESULT"),
    "count": "0 <= RESULT && RESULT <= n",
    "nonzero": _each("a[k] != 0", "RESULT"),
    "maximum": "0 <= RESULT && RESULT < n && " + _each("a[k] <= a[RESULT]"),
    "copy": _each("a[k] == b[k]"),
    "copy backward": _each("a[k] == b[k]"),
    "mismatch": "RESULT ==> " + _each("a[k] == b[k]"),
    "bisection": "0 <= RESULT && RESULT <= n",
    "binary search": "RESULT >= 0 ==> a[RESULT] == v",
    "sorted prefix": "RESULT ==> " + _each("(k > 0 ==> a[k - 1] <= a[k])"),
    "remove": "RESULT <= n && " + _each("a[k] != v", "RESULT"),
    "partition": "RESULT <= n && " + _each("a[k] <= v", "RESULT"),
    "selection sort": _each("a[0] <= a[k]"),
}
