"""Classic loops with their contracts and invariants, in the words of `logic.c`.

The first line has the parameters, the locals and any flags, as `contracts.py` knows them. In
`⟨right¦wrong¦wrong⟩` the first choice keeps the contract. A `behavior` line has its `assumes`.
"""

SHAPES = {}

SHAPES["fill"] = r"""a n v | i
    requires n >= 0 && \valid(a + (0 .. n - 1))
    assigns a[0 .. n - 1]
    ensures AllEqual(a, n, v)
    invariant AllEqual(a, i, v) && Kept{Pre,Here}(a, i, n)
    invariant \valid(a + (i .. n - 1))
    for (i = ⟨0¦1⟩; i ⟨<¦<=¦+ 1 <⟩ n; i⟨++¦ += 2⟩) {
    `a[i]` = v;⟨¦ `a[0]` = i;¦ if (i == 3) v++;⟩
    }
    return 0;"""

SHAPES["find"] = r"""a n v | i
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    assigns \nothing
    behavior some: Has(a, n, v)
    ensures 0 <= \result < n && a[\result] == v && !Has(a, \result, v)
    behavior none: !Has(a, n, v)
    ensures \result == n
    invariant !Has(a, i, v)
    invariant \at(Has(a, n, v), Pre) ==> Has(a + i, n - i, v)
    invariant Has(a, i, n, v) <==> \exists integer k; 0 <= k < n && a[k] == v
    for (i = ⟨0¦1⟩; i < n; i⟨++¦ += 2⟩) {
    if (`a[i]` ⟨==¦>¦!=⟩ v⟨¦ && i != 2⟩) return i;
    }
    return n;"""

SHAPES["count"] = r"""a n v | i r
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    assigns \nothing
    ensures \result == Count(a, n, v)
    invariant r == Count(a, 0, i, v)
    invariant r + Count(a + i, n - i, v) == Count{Pre}(a, n, v)
    for (i = ⟨0¦1⟩; i ⟨<¦<=⟩ n; i++) {
    if (`a[i]` ⟨==¦>=⟩ v) { r⟨++¦ = 1¦ += 2⟩;⟨¦ `a[i]` = 9;¦ i++;⟩ }
    }
    return r;"""

SHAPES["tally"] = r"""a n | i r
    requires n >= 0 && \valid(a + (0 .. n - 1))
    ensures \result == Tally(a, 0, n)
    invariant r == Tally{LoopEntry}(a, 0, i)
    while (i < n) {
    r += `a[i]` ⟨>¦>=¦!=⟩ 0;⟨¦ `a[0]` = 0;¦ `a[i + 1]` = 1;¦ `a[i]`--;⟩
    i++;
    }
    return r;"""

SHAPES["nonzero"] = r"""a n | i
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    ensures 0 <= \result <= n && Nonzero(a, \result)
    invariant Nonzero(a, i)
    while (i < n && `a[i]` ⟨!= 0¦>= 0¦!= 1⟩) {
    ⟨¦`a[i]`--; ⟩i⟨++¦ += 2⟩;
    }
    return i;"""

SHAPES["total downward"] = r"""a n | i r
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    ensures \result == Total(a, n)
    invariant r + Total(a, i) == Total(a, n)
    for (i = n; i > ⟨0¦1⟩; i--) {
    r ⟨+=¦-=¦=⟩ `a[i⟨ - 1¦⟩]`;⟨¦ `a[i - 1]` = 0;⟩
    }
    return r;"""

SHAPES["maximum"] = r"""a n | i j
    requires n > 0 && \valid_read(a + (0 .. n - 1))
    assigns \nothing
    ensures 0 <= \result < n && AtMost(a, 0, n, a[\result])
    ensures \forall integer k; 0 <= k < \result ==> a[k] < a[\result]
    invariant AtMost(a, 0, i, a[j]) && !Has(a, j, a[j])
    for (i = ⟨1¦2⟩; i < n; i++) {
    if (`a[i]` ⟨>¦>=¦<⟩ `a[⟨j¦0¦i - 1⟩]`) j = i;
    }
    return j;"""

SHAPES["copy"] = r"""a n b | i
    requires n >= 0 && \valid_read(a + (0 .. n - 1)) && \valid(b + (0 .. n - 1))
    requires ⟨\separated(a + (0 .. n - 1), b + (0 .. n - 1))¦a != b¦\separated(a, b)⟩
    assigns b[0 .. n - 1]
    ensures Same{Pre,Here}(a, n, b)
    invariant Same{Pre,Here}(a, i, b) && Kept{LoopEntry,Here}(a, 0, n)
    for (i = 0; i < n; i++) {
    `b[i]` = `a[⟨i¦0¦i + 1⟩]`;⟨¦ `a[i]` = 0;⟩
    }
    return 0;"""

SHAPES["copy backward"] = r"""a n b | i
    requires n >= 0 && \valid_read(a + (0 .. n - 1)) && \valid(b + (0 .. n - 1))
    requires ⟨a <= b || ¦b <= a || ¦⟩\separated(a + (0 .. n - 1), b + (0 .. n - 1))
    ensures Same{Pre,Here}(a, n, b)
    invariant Same{Pre,Here}(a + i, n - i, b + i) && Kept{Pre,Here}(a, 0, i)
    for (i = n; i > ⟨0¦1⟩; i--) {
    `b[i - 1]` = `a[i⟨ - 1¦⟩]`;
    }
    return 0;"""

SHAPES["mismatch"] = r"""a n b | i
    requires n >= 0 && \valid_read(a + (0 .. n - 1)) && \valid_read(b + (0 .. n - 1))
    ensures \result != 0 <==> Same{Here,Here}(a, n, b)
    invariant Same{Here,Here}(a, i, b)
    for (i = ⟨0¦1⟩; i < n; i++) {
    if (`a[i]` ⟨!=¦<⟩ `b[⟨i¦0⟩]`) return 0;
    }
    return 1;"""

SHAPES["raise twice"] = r"""a n v | i j
    requires n >= 0 && \valid(a + (0 .. n - 1))
    ensures Raised{Pre,Here}(a, 0, n, v + 1)
    invariant Raised{Pre,Here}(a, 0, i, v) && Kept{Pre,Here}(a, i, n)
    for (i = 0; i < n; i++) {
    `a[i]` ⟨+=¦=¦-=⟩ v;⟨¦ `a[i + 1]`++;⟩
    }
    middle:;⟨¦ `a[1]` = 0;⟩
    invariant Raised{middle,Here}(a, 0, j, 1) && Raised{Pre,LoopEntry}(a, 0, n, v)
    invariant \forall integer k; 0 <= k < n ==> a[k] == \at(a[k], LoopEntry) + (k < j ? 1 : 0)
    for (j = ⟨0¦1⟩; j < n; j++) {
    `a[⟨j¦0⟩]`++;
    }
    return 0;"""

SHAPES["reverse"] = r"""a n | i j | signed
    requires n >= 0 && \valid(a + (0 .. n - 1))
    assigns a[0 .. n - 1]
    ensures Mirrored{Pre,Here}(a, n, 0, n)
    invariant Mirrored{Pre,Here}(a, n, 0, i) && Mirrored{Pre,Here}(a, n, j + 1, n)
    invariant Kept{Pre,Here}(a, i, j + 1)
    for (i = 0, j = n⟨ - 1¦⟩; i < ⟨j¦n¦j - 1⟩; i++, j--) {
    ⟨swap(&`a[i]`, &`a[j]`)¦`a[i]` = `a[j]`¦swap(&`a[i]`, &`a[0]`)⟩;
    }
    return 0;"""

SHAPES["bisection"] = r"""a n v | lo hi mid | sorted
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    assigns \nothing
    ensures 0 <= \result <= n
    behavior ordered: ⟨Sorted(a, n)¦Sorted(a, n - 1)¦n > 1⟩
    ensures AtMost(a, 0, \result, v) && Above(a, \result, n, v)
    hi = n;
    invariant \at(Sorted(a, n), Pre) ==> AtMost(a, 0, lo, v) && Above(a, hi, n, v)
    while (lo < hi) {
    mid = lo + (hi - lo) / 2;
    if (`a[mid]` ⟨<=¦<⟩ v) lo = mid + ⟨1¦2⟩; else hi = ⟨mid¦lo⟩;
    }
    return lo;"""

SHAPES["binary search"] = r"""a n v | lo hi mid | signed | sorted
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    requires Sorted(a, ⟨0¦1⟩, n)
    ensures \result >= 0 ? a[\result] == v : !Has(a, n, v)
    hi = n - 1;
    invariant !Has(a, lo, v) && !Has(a, hi + 1, n, v)
    while (lo ⟨<=¦<⟩ hi) {
    mid = (lo + hi) / 2;
    if (`a[mid]` == v) return mid;
    if (`a[mid]` ⟨<¦>⟩ v) lo = mid + 1; else hi = mid - ⟨1¦2⟩;
    }
    return -1;"""

SHAPES["sorted prefix"] = r"""a n | i | sorted
    requires n > 0 && \valid_read(a + (0 .. n - 1))
    ensures \result == 1 <==> Sorted(a, n)
    invariant \forall integer k, j; 0 <= k < j < i ==> a[k] <= a[j]
    for (i = ⟨1¦2⟩; i < n; i⟨++¦ += 2⟩) {
    if (`a[⟨i - 1¦0⟩]` ⟨>¦>=⟩ `a[i]`) return 0;
    }
    return 1;"""

SHAPES["remove"] = r"""a n v | i j
    requires n >= 0 && \valid(a + (0 .. n - 1))
    ensures \result == n - Count{Pre}(a, n, v) && !Has(a, \result, v)
    invariant j == i - Count{Pre}(a, i, v) && !Has(a, j, v) && Kept{Pre,Here}(a, i, n)
    for (i = 0; i < n; i++) {
    if (`a[i]` ⟨!=¦>⟩ v) { `a[⟨j¦i¦j + 1⟩]` = `a[i]`; j++; }
    }
    return j;"""

SHAPES["partition"] = r"""a n v | i j w
    requires n >= 0 && \valid(a + (0 .. n - 1))
    ensures AtMost(a, 0, \result, v) && Above(a, \result, n, v)
    ensures Shuffled{Pre,Here}(a, n)
    invariant AtMost(a, 0, j, v) && Above(a, j, i, v) && Shuffled{LoopEntry,Here}(a, n)
    for (i = ⟨0¦1⟩; i < n; i++) {
    if (`a[i]` ⟨<=¦<⟩ v) { w = `a[i]`; `a[i]` = ⟨`a[j]`¦v + 1⟩; `a[j]` = w; j++; }
    }
    return j;"""

SHAPES["selection sort"] = r"""a n | i j lo
    requires n >= 0 && \valid(a + (0 .. n - 1))
    ensures Sorted(a, n)
    invariant Sorted(a, i) && \forall integer k, e; 0 <= k < i <= e < n ==> a[k] <= a[e]
    for (i = 0; i < n; i++) {
    lo = i;
    invariant Above(a, i, j, a[lo] - 1)
    for (j = i + ⟨1¦2⟩; j < n; j++) {
    if (`a[j]` ⟨<¦>⟩ `a[⟨lo¦i⟩]`) lo = j;
    }
    swap(&`a[i]`, &`a[lo]`);
    }
    return 0;"""

SHAPES["insertion sort"] = r"""a n | i j w
    requires n > 0 && \valid(a + (0 .. n - 1))
    ensures Sorted(a, 0, n)
    invariant Sorted(a, i)
    for (i = ⟨1¦2⟩; i < n; i++) {
    invariant \forall integer k, e; 0 <= k < e <= i && e != j ==> a[k] <= a[e]
    for (j = i; j > ⟨0¦1⟩ && `a[j]` ⟨<¦!=⟩ `a[j - 1]`; j--) {
    w = `a[j]`; `a[j]` = `a[j - 1]`; `a[j - 1]` = w⟨¦ + 2⟩;
    }
    }
    return 0;"""

SHAPES["gcd"] = r"""x y | w
    requires x >= 0 && y >= 0
    ensures \result == Gcd(x, y)
    invariant Gcd(x, y) == Gcd(\at(x, Pre), \at(y, Pre))
    while (y ⟨!= 0¦> 1⟩) {
    w = x ⟨% y¦% y / 2¦/ y % y⟩; x = y⟨¦ + 1⟩; y = w;
    }
    return x;"""

SHAPES["factorial"] = r"""n | r
    requires 0 <= n <= 10
    ensures \result == Product(n)
    r = 1;
    invariant r * Product(n) == Product(\at(n, LoopEntry))
    for (; n > ⟨1¦2⟩; n⟨--¦ -= 2⟩) {
    r ⟨*=¦+=⟩ n;
    }
    return r;"""

SHAPES["horner"] = r"""a n v | i r
    requires n >= 0 && \valid_read(a + (0 .. n - 1))
    ensures \result == Horner(a, n, v)
    invariant r == Horner(a + i, n - i, v)
    for (i = n; i > ⟨0¦1⟩; i--) {
    r = r * ⟨v¦2⟩ ⟨+¦-⟩ `a[i - 1]`;
    }
    return r;"""

SHAPES["string length"] = r"""s | q i
    requires valid_read_string(s)
    ensures \result == strlen(s)
    invariant q == s + i && valid_read_string(q) && i + strlen(q) == strlen(s)
    while (`*q`⟨¦ > 0¦ != 1⟩) {
    ⟨¦if (i == 2) `*q` = 0; ¦if (i == 1) `q[1]` = 7; ⟩q++; i⟨++¦ += 2⟩;
    }
    return i;"""

SHAPES["release"] = r"""t n | i
    requires n >= 0 && \valid(t + (0 .. n - 1))
    assigns t[0 .. n - 1].used
    ensures Released(t, n)
    ensures \forall integer k; 0 <= k < n ==> t[k].key == \old(t[k].key)
    invariant Released(t, i) && \forall integer k; 0 <= k < n ==> t[k].key == \at(t[k], Pre).key
    for (i = ⟨0¦1⟩; i < n; i++) {
    `t[i]`.⟨used¦key⟩ = 0;⟨¦ `t[0]`.used = i;¦ `t[i]` = `t[i + 1]`;⟩
    }
    return 0;"""

SHAPES["rows"] = r"""m n v | i j
    requires n >= 0 && \valid(m + (0 .. n - 1))
    ensures \forall integer y, x; 0 <= y < n && 0 <= x < 4 ==> m[y][x] == v
    invariant \forall integer y, x; 0 <= y < i && 0 <= x < 4 ==> m[y][x] == v
    for (i = 0; i < n; i++) {
    invariant AllEqual(&m[i][0], j, v)
    for (j = ⟨0¦1¦i⟩; j < ⟨4¦3⟩; j++) {
    `m[i]`[«COLUMN(»j«)»] = v;⟨¦ m[0][1] = j;⟩
    }
    }
    return 0;"""

SHAPES["board"] = r"""v | i j
    assigns board.o[0 .. 2][0 .. 3]
    ensures \forall integer y, x; 0 <= y < 3 && 0 <= x < 4 ==> board.o[y][x] == board.l[y][x] / 2
    invariant \forall integer y, x; 0 <= y < i && 0 <= x < 4 ==> board.o[y][x] == board.l[y][x] / 2
    for (i = 0; i < ⟨3¦2⟩; i++) {
    invariant \forall integer x; 0 <= x < j ==> board.o[i][x] == \at(board.l, Pre)[i][x] / 2
    for (j = 0; j < 4; j++) {
    board.o[i][j] = board.l[⟨i¦0⟩][j] / 2;⟨¦ board.l[i][0] = v;¦ board.o[0][j] = v;⟩
    }
    }
    return 0;"""

SHAPES["paint"] = r"""p v | i
    requires \valid(p) && \valid(p->bytes + (0 .. p->size - 1))
    requires \separated(p, p->bytes + (0 .. p->size - 1))
    ensures AllEqual(p->bytes, p->size, v)
    invariant \forall integer k; 0 <= k < i ==> p->bytes[k] == v
    invariant AllEqual(p->bytes, i, v) && p->size == \at(p->size, Pre)
    for (i = ⟨0¦1⟩; i < p->size; i++) {
    `p->bytes[i]` = v⟨¦ + 200⟩;⟨¦ p->size--;¦ p->bytes++;⟩
    }
    return 0;"""

SHAPES["clamp table"] = r"""g n v | i
    requires 0 <= n <= 8 && \valid(g + (0 .. n))
    ensures TableAtMost(n, v)
    invariant TableAtMost(i, v)
    for (i = ⟨0¦1⟩; i < n; i++) {
    if (`table[i]` > v) `table[i]` = v;⟨¦ `g[0]` = v + 1;¦ `g[i]` = 9;¦ v--;⟩
    }
    return 0;"""

SHAPES["move slots"] = r"""t u n | i
    requires n >= 0 && \valid(t + (0 .. n - 1)) && \valid(u + (0 .. n - 1))
    requires ⟨\separated(t + (0 .. n - 1), u + (0 .. n - 1))¦n >= 0¦\separated(t, u)⟩
    ensures \forall integer k; 0 <= k < n ==> u[k].key == \old(t[k].key)
    invariant \forall integer k; 0 <= k < i ==> u[k].key == \at(t[k].key, Pre)
    for (i = 0; i < n; i++) {
    `u[i]` = `t[⟨i¦0⟩]`;⟨¦ `u[0]` = `t[i]`;¦ `t[i + 1]`.key = i;⟩
    }
    return 0;"""

SHAPES["item sum"] = r"""e d | i r
    requires \valid(e) && \valid(d)
    ensures \result == DataSum(e, 4)
    invariant r == DataSum(e, i)
    for (i = 0; i < ⟨4¦3⟩; i++) {
    r += ⟨e¦d⟩->data[i];⟨¦ d->data[0] = i;¦ e->data[0]++;⟩
    }
    return r;"""

SHAPES["first"] = r"""a n v |
    requires n >= 0 && \valid(a + (0 .. n))
    ensures \result == (*First(a, n, v) == v ? 1 : 0)
    invariant First(a, n, v) == First(\at(a, Pre), \at(n, Pre), v)
    while (n > ⟨0¦1⟩ && `*a` != v) {
    a⟨++¦ += 2⟩; n--;⟨¦ v++;⟩
    }
    return `*a` == v;"""

SHAPES["witness"] = r"""a o n | i
    requires n >= 0 && \valid(a + (0 .. n)) && \valid(o)
    requires ⟨\separated(o, a + (0 .. n))¦n >= 0⟩
    ensures \exists integer k; 0 <= k <= n && a[k] == *o
    `*o` = `a[0]`;
    invariant \exists integer k; 0 <= k < i && a[k] == *o
    for (i = 1; i <= n; i++) {
    if (`a[i]` < `*o`) `*o` = `a[i]`⟨¦ - 9¦ + 20⟩;
    }
    return 0;"""
