"""The pieces of C that functions are made of. `generator.py` fills the holes.

A hole has one value throughout a piece:

    $x $y $z   three of the function's scalar lvalues, which may be aliases of each other
    $i $n      the loop's counter and limit          $own      a local that nothing else reaches
    $c $d      small positive constants              $k        a constant, often near a limit
    $v $w      operands     $e   an expression       $if $if2  conditions     $type   a type
    $do $do2   updates, as expressions               $then $else  statements
    $a $b      arrays or pointers into arrays        $p $q     pointers that walk
    $ref $ref2 pointers to an `int`                  $first    a value to start from
    $g $h      ghost variables                       $log      a ghost array
    $r $s      floating-point variables              $reals    an array of them
    $slots $terms  arrays of structs                 $field    a field of `struct term`
    $cells $walker a pointer into `int`s, and a local that walks them
    $rows $grid    two-dimensional arrays            $outer    the enclosing loop's counter

No piece has unsequenced effects on one object, for UBSan would not see them.
"""

from tests.differential.program import ghost

CONSTANTS = (
    "0", "0", "1", "1", "2", "5", "10", "-1", "-3", "-7", "1u", "3u", "2L", "1UL", "100", "127",
    "128", "200", "255", "256", "32767", "65535", "0x7fffffff", "0x80000000", "0xffffffff",
    "4294967295", "-1u", "010", "'a'", "'\\377'", "sizeof(int)", "SIZE", "LIMIT", "SPAN", "BLUE",
    "MINUS",
)  # fmt: skip
LIMITS = ("4", "7", "10", "12", "8u", "SIZE", "SIZE", "SPAN", "BLUE", "PLUS", "sizeof(long)")

EXPRESSIONS = (
    "$v", "$v", "$v + $c", "$v - $c", "$v + $w", "$v - $w", "$c * $v", "$v * $w", "$v + $k",
    "-($v)", "~$v", "!$v", "$v / $c", "$v % $c", "$v / -$c", "$v % -$c", "($v - $k) / $c",
    "$v / ($w | 1)", "$v >> $c", "$v << $c", "$v & $k", "$v | $c", "$v ^ $w", "($type)$v",
    "($type)($v + $c)", "($type)$v + $w", "($v < $w)", "($v == $w)", "($v && $w)",
    "($if ? $v : $w)", "($if ? -1 : 1u)", "($v > $w ? $v : $w)", "abs($v)", "(int)($v * 0.5)",
    "sizeof($own++)", "next($v)", "clamp($v)", "low_byte($v)", "twice($v)", "roll()", "input()",
)  # fmt: skip

CONDITIONS = (
    "$v < $w", "$v <= $w", "$v == $w", "$v != $w", "$x < $k", "$x > $k", "$x >= 0", "$x < $c",
    "$i < $c", "$i == $c", "$i > $c", "$i % 2", "$i % $c == 0", "$x % 2 == 1", "$x & 1", "$x",
    "!$x", "($type)$x < $w", "(unsigned)$x < $c", "$x - $y > 0", "$x < $k && $y > 0",
    "$x > $c || $v < $w", "more() > 3", "roll()", "port > 3",
)  # fmt: skip

PLAIN_UPDATES = (
    "$x++", "++$x", "$x--", "--$x", "$x += $c", "$x -= $c", "$x = $x + $c", "$x = $c + $x",
    "$x = $x - $c", "$x += $i", "$x += $y", "$x -= $y", "$x += $n", "$x = $i", "$x = $y",
    "$x = $y + $c", "$x += $k", "$x -= -$c",
)  # fmt: skip
ODD_UPDATES = (
    "$x *= $c", "$x *= -1", "$x = $c * $x + $d", "$x <<= 1", "$x >>= 1", "$x /= $c", "$x /= -2",
    "$x %= $c", "$x = ($x + 1) % $c", "$x = ($x - 1) % $c", "$x = ($x + 1) & 7", "$x ^= 1",
    "$x |= $c", "$x &= $k", "$x &= $x - 1", "$x = !$x", "$x = ~$x", "$x = -$x", "$x = $c - $x",
    "$x = -~$x", "$x = ($type)($x + $c)", "$x = ($type)$x + 1", "$x += 1u", "$x -= 1UL", "$x /= 2u",
    "$x += 1.5", "$x = $e", "$x = $e", "$x += $e", "$x += $e", "$x -= $e", "$x = $k",
    "$own = $x += $c", "$own = $x++", "$own += --$x", "$x += $own++", "$x = $own = $e",
    "$x = ($y++, $x + 1)", "$x += $if ? $c : $d", "$if && ($do)", "$if || ($do)",
    "$if ? ($do) : ($do2)", "($do) && ($do2)", "$do, $do2", "$i += $if ? 1 : 0", "$n--", "$i--",
)  # fmt: skip

RECURRENCES = (
    "$x += $y; $y += $c;",
    "$x += $y; $y += $z; $z += 6;",
    "$x += 2 * $i + 1;",
    "$x += $i * $i;",
    "$x = $x + $i * $i * $i; $y += $i;",
    "$x *= 2; $y *= 4;",
    "$x *= $c; $y += $x;",
    "$x = $x * $n + 1; $y *= $n;",
    "$x *= $i + 1;",
    "$x *= $i + 1; $y *= 2 * ($i + 1);",
    "$y += $i * $x; $x *= $i + 1;",
    "$x = $x * ($n - $i) / ($i + 1);",
    "$own = $x; $x = $y; $y += $own;",
    "$own = $x; $x = $y; $y = $own;",
    "$x += $y; $y = $x - $y;",
    "$x = -$x; $y += $x;",
    "$x += 2 * $c; $y = $x / 2;",
    "$x -= $c; $y = $x >> 1; $z = $x / 2;",
    "$x -= $n; $y++;",
    "if ($x % 2) { $z += $y; $x--; } else { $y *= 2; $x /= 2; }",
    "if ($x > $y) $x -= $y; else $y -= $x;",
    "if (++$x == $c) { $x = 0; $y++; }",
)

BRANCHES = (
    "if ($if) {\n$then\n}",
    "if ($if) {\n$then\n} else {\n$else\n}",
    "if ($if) $x++; else $y++;",
    "if ($if) { $x += $c; $y -= $c; } else if ($if2) { $x--; $y++; }",
    "if ($x++ > $c || $y--) {\n$then\n}",
    "if ($if && ++$x > $c) {\n$then\n}",
    "switch ($v % 3) {\ncase 0: $do; break;\ncase 1: $x++;\ncase -1: break;\ndefault: $do2;\n}",
    "switch ($x) {\ndefault: $do;\ncase 2: $do2; break;\ncase -1: continue;\ncase 255: $y--;\n}",
)

EXITS = (
    "if ($if) break;",
    "if ($if) { $do; break; }",
    "if ($if) continue;",
    "if ($if) { $do; continue; }",
    "if ($if) return 1;",
    "if ($if) stop();",
    "if ($if) { $do; goto $after; }",
    "if ($if) goto $skip;",
    "$own = ({ $do; if ($if) continue; $c; });",
)
ONCE_EXITS = (
    "if ($if) break;", "if ($if) break;", "if ($if) { $do; break; }", "if ($if) continue;", "$do;",
)  # fmt: skip

CALLS = (
    "tick();", "$x += tick();", "hide($v);", "lower($ref);", "add_two($ref);", "add_two($ref);",
    "add_total($c);", "add_total($v);", "swap($ref, $ref2);", "$x = next($x);", "fetch($ref);",
    "disturb();", "disturb();", "keep($ref);", "keep($ref); disturb();", "$x += roll();",
    "memset($ref, 0, sizeof(int));", "memmove($ref, $ref2, 1);", "(*tick)();",
    "$x = half($x);", "$x += half($i);", "grow($ref);", "$x = above($x);", "record($item, $v);",
    "$own += take($ref);", "if (!take($ref)) break;", "push();", "push();", "step();",
    "{ int *fresh = malloc(sizeof(int)); if (fresh) { *fresh = $v; $x += *fresh; free(fresh); } }",
)  # fmt: skip

# Calls of the functions in callees.c. Where C leaves the order open, a clause must hold in each.
CONTRACT_CALLS = (
    "bump(&shared.count);", "bump(&$item->count);", "bump(&$item->data[$c % 4]);",
    "bump(&`$cells[$i]`);", "bump(&`$slots[$i]`.key);", "bump(cursor);", "bump($ref);",
    "bump(&board.o[1][$i & 3]);", "move($ref, $ref2);", "move(&$item->sum, &shared.sum);",
    "move(&`$cells[$i]`, &`$cells[0]`);", "copy_plus($ref, $ref2, $c);",
    "copy_plus(&`$cells[$i + 1]`, &`$cells[$i]`, $c);",
    "copy_plus(&$item->sum, &$item->count, $v);",
    "$x = exchange($ref, $v);", "$x += exchange(&`$cells[$i]`, $c);", "count_in($item);",
    "count_in(&shared); $x = $item->count;", "count_twice($item);", "use(&`$slots[$i]`, $v);",
    "{ struct holder h = {$ref, $item}, *to = &h; bump(to->place); count_in(to->item); }",
    "{ struct holder h = {$ref, $item}; bump_held(&h); }", "cursor = $ref; bump_cursor();",
    "point(&cursor, $ref); bump(cursor);", "`*$walker` = $c; skip(&$walker);",
    "zero($cells, $i);", "zero($item->data, $c);", "zero(table + 1, $c);", "$x = spend($x);",
    "$x += spend(total);", "*same($ref) += $c;", "bump(same($ref));", "*larger($ref, $ref2) -= 1;",
    "`*$walker` = $v; $walker = after($walker);", "++*sum_of($item);", "*totals() += $c;",
    "$x += *same($ref);", "cursor = larger($ref, &total);", "$x += height($i);",
    "descend($ref, $c);", "descend(&$item->count, $i);", "alternate($ref, $ref2, $c);",
    "wipe($cells, $c);", "$x += is_even($i);", "$x = $y + bump($ref);", "$x = bump($ref) - $v;",
    "$x += bump($ref);", "$own = bump($ref) - bump($ref2);", "$own = peek($ref) + bump($ref2);",
    "$own = total + spend($c) + total;", "copy_plus($ref, $ref2, bump($ref2));",
    "$own = exchange($ref, peek($ref) + $c);", "`$cells[$i]` = bump($ref);",
    "table[bump($ref) & 7] = peek($ref);", "if (bump($ref) > $v) break;",
    "if ($if && bump($ref) > $c) $x++;", "$x += $if ? bump($ref) : peek($ref2);",
    "$own = (bump($ref), peek($ref2));", "$own = sizeof(bump($ref));",
)  # fmt: skip

ALIASED_WRITES = (
    "*$ref += $c;",
    "*$ref = $v;",
    "(*(unsigned *)$ref)++;",
    "*(unsigned char *)$ref += 1;",
    "((char *)$ref)[1] = $c;",
    "*($if ? $ref : $ref2) += 1;",
    "cursor = $ref;",
    "*cursor += 1;",
    "shared = *$item;",
    "*$item = shared;",
    "$item->count++;",
    "$item->data[$c % 4] = $v; $x += shared.data[1];",
    "*(int *)$item += 1;",
    "table[$i & 3]++;",
    "(*&cursor)[0]--; *&cursor = $ref;",
    "*(int *)(uintptr_t)$ref += 1;",
    "(int *[]){$ref, $ref2}[$i & 1][0]++;",
)

ARRAY_STEPS = (
    "`$a[$i]` = $k;",
    "`$a[$i]` = 0;",
    "`$a[$i]` = $v;",
    "`$a[$i]` = $c * $i + $d;",
    "`$a[$i]` = $e;",
    "`$a[$i]` = `$b[$i]`;",
    "`$a[$i]` = `$b[$i]`;",
    "`$a[$i]` = `$b[$i]` + $c;",
    "`$a[$i]` += $c;",
    "`$a[$i]`++;",
    "`*($a + $i)` = $c;",
    "`$a[$i]` = 1; `$b[$i]` = 2;",
    "`$a[$i + 1]` = `$a[$i]` + $c;",
    "`$a[$i]` = `$a[$i + 1]`;",
    "`$a[$n - 1 - $i]` = `$b[$i]`;",
    "`$a[2 * $i]` = $c;",
    "`$a[$i % 4]` = $i;",
    "`$a[(unsigned char)$x % 8]` = $c;",
    "`$a[$i]` = $c; `$a[0]` = $k;",
    "`$a[$c]` += 1;",
    "$own = `$a[$i]`; `$a[$i]` = `$b[$i]`; `$b[$i]` = $own;",
    "if ($if) `$a[$i]` = $c;",
    "if (`$b[$i]` > $c) `$a[$own++]` = `$b[$i]`;",
    "if (`$a[$i]` == $v) break;",
    "if (`$a[$i]` == $k) return 2;",
    "if (`$a[$i]` != `$b[$i]`) return 3;",
    "if (`$a[$i]` > $x) $x = `$a[$i]`;",
    "if (`$a[$i]` < $x) $x = `$a[$i]`;",
    "if (`$a[$i]` > `$a[$own]`) $own = $i;",
    "if (`$a[$i]` < 0) $x++;",
    "$x += `$a[$i]`;",
    "`$a[0]` += `$a[$i]`;",
    "`$a[$i]` = $c; $x = `$b[0]`;",
    "`$a[$i]` = `$a[0]` + 1;",
    "`$a[$i]` = $c; ((unsigned char *)$b)[1]++;",
    "`$a[$i]` = $c; memset($b, 1, 2);",
    "`$a[$i]` = $c; disturb();",
    "`$item->data[«COLUMN(»$i«)»]` = $v;",
    "clear(table + $c, $i);",
    "$grid[$i % 3][$c % 4] = $v;",
    "$grid[$c % 3][$i] = 0;",
    "{ int scratch[($i & 3) + 1]; scratch[0] = $v; `$a[$i]` = scratch[0]; }",
)

TABLE_STEPS = (
    "`$slots[$i]`.used = $k;",
    "`$slots[$i]`.key = $i; `$slots[$i]`.used = 0;",
    "`$slots[$i]`.used = `$slots[$i]`.key + $c;",
    "`$slots[$i]`.used = $c; `$slots[$c]`.key++;",
    "`$slots[$i]`.used = $c; `$slots[0]`.used = $k;",
    "`$slots[$i]`.key = $c; `$slots[$i + 1]` = `$slots[0]`;",
    "`$slots[$i]` = (struct slot){$c, $d};",
    "`$slots[$i]`.used = 0; lower(&`$slots[1]`.used);",
    "`$slots[$i]`.used = 1; ((int *)$slots)[1] = $c;",
    "if (`$slots[$i]`.key == $v) break;",
    "if (`$slots[$i]`.used) $x += `$slots[$i]`.key;",
    "`$terms[$i]`.$field = $k;",
    "`$terms[$i]`.$field = `$terms[$i]`.$field2;",
    "$terms->$field += $c;",
    "if ($terms->$field++ > $c) break;",
    "`$rows[$outer]`[«COLUMN(»$i«)»] = $v;",
    "`$rows[$i]`[«COLUMN(»$outer«)»] = $c;",
    "`$rows[$i]`[0] = $c; `$rows[1]`[$c % 4] = $k;",
    "`$rows[$i]`[$c % 4] = board.o[1][$d % 4] + 1;",
    "$x += `$rows[$outer]`[$i & 3];",
    "board.o[$outer][$i] = board.l[$outer][$i] + $c;",
    "board.o[$i % 3][$i & 3] = $v;",
    "$grid[$outer][$i] = $i + $c;",
)

GHOST_STEPS = (
    *map(ghost, (
        "$g++;", "$g += $c;", "$g = $i;", "$g += $v; $h--;", "$g = $h; $h = $x;", "steps++;",
        "if ($v < $w) $g++; else $h++;", "`$log[$i]` = $v;", "`$log[$g++]` = $i;",
        "{ int before = $g; $g = before + $c; }",
    )),
    "⟦//@ ghost ⟧$g++;",
    f"$x += $c; {ghost('$g += $c;')}",
    f"if ($if) {{ $x++; {ghost('$g = $i;')} }}",
    "observe($c⟦) /*@ ghost (⟧«, »$g++)⟦ */⟧;",
    "observe($v⟦) /*@ ghost (⟧«, »$g)⟦ */⟧;",
    "account($v⟦) /*@ ghost (⟧«, »&$g)⟦ */⟧;",
    "step();",
)  # fmt: skip

FLOAT_STEPS = (
    "$r += 0.5;", "$r += 0.1f; $s -= 1;", "$r *= 2; $x++;", "$r += 1; $x = $r;", "$r += $v;",
    "$r = $x; $x = $r; $x++;", "$x = (float)$x + 1;", "$x += $r;", "$x *= 1.5;", "$r = $s / $r;",
    "if ($r < $s) $x++; else if ($r >= $s) $y++;", "if ($r != $r) $x--; $r = $r / $s * 0;",
    "if ($r > $c) break; $r++;", "`$reals[$i]` = $i * 0.5;", "$r += `$reals[$i]`;",
    "if (`$reals[$i]` > $r) { $r = `$reals[$i]`; $x = $i; }",
)  # fmt: skip

POINTER_STEPS = (
    "`*$p++` = $k;",
    "`*$p++` = `*$q++`;",
    "`*$p` = $v; $p++;",
    "$x += `*$p++`;",
    "`$p[1]` = `$p[0]`; ++$p;",
    "`*++$p` = $c;",
    "$p += 2;",
    "$p = $p + 1; $q++;",
    "if ($if) `*$p++` = $c;",
    "if (`*$q` > $c) `*$p++` = `*$q`; $q++;",
    "if ($if) $p = $q; else $p++;",
    "`*$p` = 0; $p = &$p[1];",
    "`*$p` = $c; ++*&$p;",
    "`*$p++` = $c; $x = `*$q`;",
    "(`*$p`)++; $p = (void *)((char *)$p + sizeof *$p);",
    "`*$p` = $c; $p += $if ? 1 : 0;",
)
WALK_STEPS = (
    "(`*$at`).used = $k;",
    "(`*$at`).used = (`*$at`).key + $c; (`*$other`).key++;",
    "(`*$at++`).key = $i;",
    "`*$at` = `*$other++`;",
    "(`*$other++`).used = (`*$at`).used;",
    "(`*$at`).key = $c; `$slots[1]`.key = $k;",
    "(`*$at`).used = 0; lower(&`$slots[1]`.used);",
    "if ((`*$at`).key == $v) break;",
    "if ($at == $other) $x++; else $y++;",
    "if ($if) $at = $other;",
    "if ((`*$at`).used) `*$other++` = `*$at`;",
    "$x = («within($at, $stop, 0), »$stop - $at);",
)

# A loop's initialisation, guard and step.
INDEXING_HEADERS = (
    ("$i = 0", "$i < $n", "$up"),
    ("$i = 0", "$i < $n", "$up"),
    ("$i = 0", "$i < $n", "$up"),
    ("$i = 1", "$i <= $n", "$up"),
    ("$i = 0", "$i != $n", "$up"),
    ("$i = 0", "$n > $i", "$i += $c"),
    ("$i = 0", "$i + 1 < $n", "$up"),
    ("$i = 0", "$i < $n - 1", "$up"),
    ("$i = 0", "$i < $n && $if", "$up"),
    ("$i = $n", "$i > 0", "$down"),
    ("$i = $n - 1", "$i >= 0", "$down"),
    ("$i = $n", "$i-- > 0", ""),
)
HEADERS = (
    ("$i = $first", "$i < $n", "$up"),
    ("$i = $first", "$i <= $n", "$i += $c"),
    ("$i = $first", "$i != $n", "$up"),
    ("$i = $first", "$i != $c", "$i += 2"),
    ("$i = $first", "$i > $n", "$down"),
    ("$i = $first", "$i >= $k", "$i -= $c"),
    ("$i = $first", "$i <= $k", "$up"),
    ("$i = $first", "$i > 0", "$up"),
    ("$i = $first", "$i", "$down"),
    ("$i = $first", "($type)$i < $n", "$up"),
    ("$i = $first", "$i - $n < 0", "$up"),
    ("$i = $first", "$i++ < $n", ""),
    ("$i = $first", "++$i < $n", ""),
    ("$i = $first", "--$i", ""),
    ("$i = $first", "$i < $x", "$up, $x--"),
    ("$i = $first", "$i < $n || $if", "$up"),
    ("$i = $first", "more()", "$up"),
    ("$i = $n", "$i--", ""),
    ("$i = $n", "($i -= $c) > 0", ""),
    ("$i = $n", "$i > 0", "$i /= 2"),
    ("$i = $n", "$i != 0", "$i >>= 1"),
    ("$i = $n", "$i", "$i /= 10"),
    ("$i = 1", "$i < $n", "$i *= 2"),
    ("$i = 1", "$i <= $n", "$i <<= 1"),
    ("$i = 0", "$i * $i <= $n", "$up"),
)
ARRAY_HEADERS = (
    ("$i = 0", "$i < $n && `$a[$i]` != $v", "$up"),
    ("$i = 0", "`$a[$i]`", "$up"),
    ("$i = 0", "$i < $n && `$a[$i]` == `$b[$i]`", "$up"),
    ("$i = 0", "$i < `$a[0]`", "$up"),
)
POINTER_HEADERS = (
    ("$i = 0", "«within($p, $end, 0), »$p < $end", "$up"),
    ("$i = 0", "«within($p, $end, 0), »$p < $end", "$p++"),
    ("$i = 0", "$p != $end", "$p++"),
    ("$i = 0", "«within($p, $end, 0), »$end > $p", "`*--$end` = $c"),
    ("$i = 0", "«within($p, $end, 0), »$end - $p > 1", "$p++, $end--"),
    ("$i = 0", "`*$p`", "$p++, $up"),
)
WALK_HEADERS = (
    ("$i = 0", "«within($at, $stop, 0), »$at < $stop", "$at++"),
    ("$i = 0", "$at != $stop", "$at++, $up"),
    ("$i = 0", "«within($at, $stop, 0), »$stop - $at > 1", "$at++, $stop--"),
    ("$i = 0", "$i < $n", "$at++, $up"),
)
FLOAT_HEADERS = (
    ("$i = 0", "$i < $r", "$up"),
    ("$i = 0", "$r < $n", "$r += 0.5, $up"),
    ("$i = 0", "$r > 0.01", "$r /= 2, $up"),
    ("$i = $first", "$i * 0.5 < $n", "$up"),
)
UP = ("$i++", "$i++", "++$i", "$i += 1", "$i = $i + 1")
DOWN = ("$i--", "--$i", "$i -= 1", "$i = $i - 1")

BEFORE_LOOPS = (
    "if ($n < 0) return 0;",
    "if ($n > $k) return 0;",
    "if ($x < 0 || $x > 100) return 0;",
    "if ($if) $do;",
    "$x = $first;",
    "$x = 0; $y = 0;",
    "$x = $y;",
    "$do;",
)

GOALS = (
    "$x == $y", "$x >= 0", "$x <= $n", "$x == $c * $i", "$x + $y == $n", "$x >= $y", "$x != $c",
    "$i == $n", "$x % 2 == 0", "$n > 0 ==> $x > 0", "$x == 0 || $y > 0",
)  # fmt: skip
ARRAY_GOALS = (
    "\\forall integer k; 0 <= k < $n ==> $a[k] == 0",
    "\\forall integer k; 0 <= k < $n ==> $a[k] == $b[k]",
    "\\forall integer k; 0 <= k < $n ==> $a[k] <= $x",
    "\\exists integer k; 0 <= k < $n && $a[k] == $x",
)

# What a user might write on a loop.
INVARIANTS = (
    "0 <= $i", "0 <= $i", "0 <= $i <= $n", "$i <= $n || $n < 0", "$i >= \\at($i, LoopEntry)",
    "$x >= \\at($x, LoopEntry)", "$x == \\at($x, LoopEntry)", "$n == \\at($n, LoopEntry)",
    "$x == \\at($x, LoopEntry) + $c * $i", "$x >= 0", "$x <= $n", "$x == $y", "$i < $c", "\\false",
)  # fmt: skip
ARRAY_INVARIANTS = (
    "\\forall integer k; 0 <= k < $i ==> $a[k] == 0",
    "\\forall integer k; 0 <= k < $i ==> $a[k] == $b[k]",
    "\\forall integer k; $i < k < 8 ==> $a[k] == \\at($a[k], LoopEntry)",
)
GHOST_INVARIANTS = ("$g == $i", "$g >= 0", "$g <= $i + 2", "$x == $g", "$g + $h >= 0")
VARIANTS = ("$n - $i", "$n - $i", "$i", "$x")
