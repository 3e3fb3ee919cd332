"""The loops that firmware is made of, as templates for `firmware.py`.

The first line has the result, the parameters and the locals. A parameter `a[n]` is a pointer to
that many elements. An access in `⟪...⟫` is checked against its object's bounds, `@name` is one of
`HELPERS`, and `$X` is one of `TYPES["X"]` throughout. A `global` line stands before the
function. In `⟨first¦other¦other⟩` the first choice
keeps the contract, and the others are other spellings or faults.
"""

# ruff: noqa: E501

TYPES = {
    "N": ("int", "int", "size_t", "unsigned"),
    "B": ("char", "unsigned char", "unsigned char", "uint8_t"),
    "S": ("char", "unsigned char", "signed char", "short", "unsigned short"),
    "T": ("int", "int", "char", "unsigned char", "short", "unsigned", "long"),
    "U": ("unsigned", "unsigned char", "unsigned short", "uint32_t", "unsigned long"),
    "E": ("int", "char", "unsigned char", "short", "long", "double", "struct slot", "struct entry"),
    "F": ("float", "double"),
}
IDIOMS, HELPERS = {}, {}
_ALL = r"\forall integer k; 0 <= k < n ==>"
_APART = r"\separated(a + (0 .. n - 1), b + (0 .. n - 1))"
_BYTES_APART = r"\separated(($B *)d + (0 .. n - 1), ($B *)s + (0 .. n - 1))"

# Bytes

IDIOMS["void fill"] = rf"""void *(void d[n], int c, $N n): $B *p = d; $N i
    assigns (($B *)d)[0 .. n - 1]
    ensures {_ALL} (($B *)d)[k] == ($B)c
    for (i = ⟨0¦1⟩; i < n; i++) ⟨⟪p[i]⟫¦⟪*p++⟫¦⟪(($B *)d)[i]⟫¦⟪*($B *)(d + i)⟫¦⟪((signed char *)d)[i]⟫⟩ = ⟨($B)c¦c¦c++¦c & 127⟩;
    return d;"""

IDIOMS["void copy"] = rf"""void *(void d[n], const void s[n], $N n): $B *p = d; const $B *q = s
    ⟨requires {_BYTES_APART}¦requires ($B *)d <= ($B *)s || {_BYTES_APART}¦⟩
    ensures {_ALL} (($B *)d)[k] == \old((($B *)s)[k])
    while (⟨n > 0¦p < ($B *)d + n && n > 1⟩) {{ ⟪*p++⟫ = ⟪*q⟨++¦⟩⟫; n--; }}
    return ⟨d¦p⟩;"""

IDIOMS["void move"] = rf"""void (void d[n], const void s[n], $N n): $B *p = d; const $B *q = s; $N i
    ensures {_ALL} (($B *)d)[k] == \old((($B *)s)[k])
    if (p ⟨<¦>¦!=⟩ q) {{
    for (i = 0; i < n; i++) ⟪p[i]⟫ = ⟪q[i]⟫;
    }} else {{
    for (i = n; i > ⟨0¦1⟩; i--) ⟪p[i - 1]⟫ = ⟪q[i - 1]⟫;
    }}"""

IDIOMS["void search"] = r"""void *(const void s[n], int c, $N n): const $B *p = s; $N i
    assigns \nothing
    ensures \result == \null ==> \forall integer k; 0 <= k < n ==> (($B *)s)[k] != ($B)c
    ensures \result != \null ==> *($B *)\result == ($B)c
    for (i = 0; i < n; i++, p++) if (⟪*p⟫ == ⟨($B)c¦c¦(signed char)c¦($B)(c + 1)⟩) return (void *)p;
    return (void *)0;"""

IDIOMS["void steps"] = r"""long (void d[n], $N n): void *p = d; $N i
    for (i = 0; i < n; i++) {
    ⟨⟪*($B *)p⟫ = 1¦memset(p, 1, 1)¦@wipe(p, 1)¦⟪*(char *)p⟫ = i⟩;
    ⟨p = ($B *)p + 1¦p++¦p += 2¦p = (short *)p + 1⟩;
    }
    return ($B *)p - ($B *)d;"""

IDIOMS["qualifier"] = rf"""void ($T a[n], $T v, $N n): const $T *q = a; $T *p = ($T *)q; $N i
    ensures {_ALL} a[k] == v
    for (i = 0; i < n; i++) ⟨⟪(($T *)q)[i]⟫¦⟪p[i]⟫¦⟪*($T *)q++⟫¦⟪((volatile $T *)p)[i]⟫¦⟪(($T *)(void *)q)[i]⟫⟩ = v⟨¦ + ⟪*a⟫⟩;"""

IDIOMS["register"] = r"""int (int a[n], $N n): $N i; int r
    ⟨requires \valid(cursor)¦requires \separated(cursor, a + (0 .. n - 1))¦⟩
    ensures \result == n
    for (i = 0; i < n; i++) {
    ⟨⟪*cursor⟫ = ⟪a[i]⟫¦⟪cursor[1]⟫ = i¦⟪a[i]⟫ = ⟪*cursor⟫¦⟪*(volatile int *)cursor⟫ = 1¦++⟪*cursor⟫⟩;
    r++;⟨¦ total++;¦ cursor = a + i;¦ @bump(cursor);¦ ⟪a[i]⟫ = 2;⟩
    }
    return r;"""

# `memcpy` and its kin

IDIOMS["memcpy each"] = rf"""void ($E a[n], const $E b[n], $N n): $N i
    ⟨requires {_APART}¦⟩
    ensures {_ALL} a[k] == \old(b[k])
    for (i = 0; i < n; i++) ⟨memcpy¦memmove⟩(⟨a + i¦&a[i]¦a¦a + n - 1 - i⟩, ⟨b + i¦b⟩, ⟨sizeof *a¦sizeof($E)¦1¦(n - i) * sizeof *a⟩);"""

IDIOMS["memset each"] = rf"""void ($T a[n], int c, $N n): $N i
    ensures {_ALL} a[k] == 0
    for (i = 0; i < n; i⟨++¦ += 2⟩) memset(⟨a + i¦a¦(char *)a + i⟩, ⟨0¦c¦1¦256¦-1⟩, ⟨sizeof *a¦1¦2 * sizeof *a¦i * sizeof *a⟩);"""

IDIOMS["memset structs"] = rf"""void (struct entry e[n], int m[n][4], $N n): $N i
    ensures {_ALL} e[k].tag == 1
    for (i = 0; i < n; i++) {{
    ⟪e[i].tag⟫ = 1;
    ⟨memset(e[i].data, 0, sizeof e->data)¦memset(e + i, 0, sizeof *e)¦memset(m[i], 0, sizeof *m)¦memcpy(e[i].data, m[i], 3 * sizeof(int))¦memmove(e, &e[i], sizeof *e)¦memset(&e[i].tag, 0, sizeof(int))¦memset(m + i, 0, sizeof *m)⟩;
    }}"""

IDIOMS["memset matrix"] = r"""int (int m[4][4], $N n): $N i; int r
    ensures \result == n
    ⟪m[1][1]⟫ = 7;
    memset(⟨m[0]¦&m[0][0]¦m⟩, 0, ⟨sizeof *m¦4 * sizeof *m¦n * sizeof **m⟩);
    for (i = 0; i < n; i++) { r += ⟪m[1][1]⟫ == 7;⟨¦ memset(m, 0, sizeof *m);⟩ }
    return r;"""

IDIOMS["after memory call"] = r"""int ($T a[n], $T b[n], int c, $N n): $N i; int r
    ensures \result == n
    ⟨memmove(a, b, n * sizeof *a)¦memcpy(a, b, n * sizeof *a)¦memmove(a, b, n)¦memset(a, c, n * sizeof *a)¦if (memcmp(a, b, n * sizeof *a)) return n¦if (memcmp(a, b, n)) return n⟩;
    for (i = 0; i < n; i++) r += ⟨⟪a[i]⟫ == ⟪a[i]⟫¦⟪a[i]⟫ == ⟪b[i]⟫¦⟪a[i]⟫ == c¦⟪a[i]⟫ == ⟪b[i]⟫⟩;
    return r;"""

IDIOMS["memcmp each"] = r"""long (const $T a[n], const $T b[n], $N n): $N i
    ensures \forall integer k; 0 <= k < \result ==> a[k] == b[k]
    for (i = 0; i < n; i++) if (memcmp(a + i, ⟨b + i¦b⟩, ⟨sizeof *a¦1⟩) ⟨!=¦>¦==⟩ 0) break;
    return i;"""

IDIOMS["memmove shift"] = r"""void ($T a[n], $N n, $N j): $N i; $T x; $T y[2]
    ensures \forall integer k; 0 <= k < j ==> a[k] == \old(a[k])
    for (i = j; i + 1 < n; i++) {
    ⟨memmove(a + i, a + i + 1, sizeof *a)¦memmove(a + 1, a, i * sizeof *a)¦memcpy(&x, a + i, sizeof x)¦memcpy(y, a + i, sizeof y)¦memcpy(a + i, &x, sizeof x)⟩;⟨¦ x++;¦ y[1] = 0;⟩
    }"""

# Conversions and bits

IDIOMS["narrowing store"] = rf"""void ($S a[n], const int b[n], int c, $N n): $N i
    ⟨requires {_APART}¦⟩
    ensures {_ALL} a[k] == ($S)(\old(b[k]) + c)
    for (i = 0; i < n; i++) ⟪a[i]⟫ ⟨=¦+=⟩ ⟨($S)¦¦(unsigned char)¦(_Bool)¦(signed char)⟩(⟨⟪b[i]⟫ + c¦⟪b[i]⟫¦c¦100 * i¦c - i⟩);"""

IDIOMS["narrowing test"] = r"""long (const $T a[n], int c, $N n): $N i
    ensures \forall integer k; 0 <= k < \result ==> a[k] != ($S)c
    for (i = 0; i < n; i++) if (⟨⟪a[i]⟫¦($S)⟪a[i]⟫¦(unsigned char)⟪a[i]⟫⟩ ⟨==¦!=¦<⟩ ⟨($S)c¦c¦($U)c¦($S)(c + 256)⟩) break;
    return i;"""

IDIOMS["bits of elements"] = rf"""void ($U a[n], const $U b[n], $U v, $N n): $N i
    ⟨requires {_APART}¦⟩
    ensures {_ALL} a[k] == ($U)~\old(b[k])
    for (i = 0; i < n; i++) ⟪a[i]⟫ ⟨=¦^=¦&=¦|=⟩ ⟨~⟪b[i]⟫¦⟪b[i]⟫ & ~v¦⟪b[i]⟫ >> 4¦⟪b[i]⟫ << 3¦~v¦(⟪b[i]⟫ ^ v) & 15¦~i⟩;"""

IDIOMS["bits of numbers"] = r"""long ($U v, $T w, $N n): $N i; $U x = v; int y; $T z = w
    ensures \result <= 15
    for (i = 0; i < n⟨¦ && x¦ && i < (~v & 7)¦ && i < v >> 5⟩; i++) {
    y = ⟨x & 15¦~x & 15¦x >> 4¦(unsigned char)~x¦~z¦z >> 2¦(i ? x : z) >> 4¦(y + 1) & ~8¦(x | 3) ^ z⟩;
    ⟨x >>= 1¦x = ~x¦x <<= 1¦x &= x - 1¦z = ~z¦x |= 1u << i¦x &= ~(1u << i)¦z ^= -1⟩;
    }
    return y;"""

# Floats that are only moved

IDIOMS["float fill"] = rf"""void ($F a[n], $F v, double w, $N n): $N i
    ensures {_ALL} a[k] == v
    for (i = 0; i < n; i++) {{ ⟪a[i]⟫ = ⟨v¦0.5¦0.1¦w¦-v¦16777217¦i¦w + 0.1⟩;⟨¦ v++;¦ v = w;⟩ }}"""

IDIOMS["float copy"] = rf"""void ($F a[n], $F b[n], $N n): $N i; $F x
    ⟨requires {_APART}¦⟩
    ensures {_ALL} a[k] == \old(b[k])
    for (i = 0; i < n; i++) {{ x = ⟪b[⟨i¦n - 1 - i¦0⟩]⟫;⟨¦ ⟪b[i]⟫ = ⟪a[i]⟫;¦ x /= 2;¦ if (x > 0) continue;⟩ ⟪a[i]⟫ = x; }}"""

# Copies that overlap

IDIOMS["shift"] = r"""void ($E a[n], $N n, $N j): $N i
    ensures \forall integer k; j <= k < n - 1 ==> a[k] == \old(a[k + 1])
    for (i = j; i + 1 < n; i++) ⟨⟪a[i]⟫ = ⟪a[i + 1]⟫¦⟪a[i + 1]⟫ = ⟪a[i]⟫¦⟪a[i - j]⟫ = ⟪a[i]⟫¦⟪a[i]⟫ = ⟪a[i - j]⟫⟩;"""

IDIOMS["overlap"] = rf"""void ($T a[n], $T b[n], $N n): $N i
    ⟨requires a <= b || {_APART}¦requires b <= a || {_APART}¦requires a != b¦⟩
    ensures {_ALL} a[k] == \old(b[k])
    ⟨for (i = 0; i < n; i++) ⟪a[i]⟫ = ⟪b[i]⟫¦for (i = n; i > 0; i--) ⟪a[i - 1]⟫ = ⟪b[i - 1]⟫¦while (n-- > 0) ⟪*a++⟫ = ⟪*b++⟫⟩;"""

# Pointers in memory

IDIOMS["pointer table"] = rf"""void ($T *p[n], $T a[n], $T *b[n], $N n): $N i
    ensures {_ALL} p[k] == a + k
    for (i = 0; i < n; i++) {{ ⟪p[i]⟫ = ⟨&a[i]¦0¦a¦⟪b[i]⟫¦⟪p[0]⟫¦a + n - i¦@next(a + i)⟩;⟨¦ ⟪b[i]⟫ = a;¦ ⟪*⟪p[i]⟫⟫ = 1;¦ ⟪p[0]⟫ = 0;⟩ }}"""

IDIOMS["through pointers"] = rf"""int (int *p[n], int a[n], $N n): $N i; int r
    ⟨requires {_ALL} \valid(p[k] + (0 .. 3))¦⟩
    ensures \result == n
    for (i = 0; i < n; i++) {{
    ⟨⟪⟪p[i]⟫[1]⟫ = 0¦⟪a[i]⟫ = ⟪*⟪p[i]⟫⟫¦⟪⟪p[0]⟫[i & 3]⟫ = i¦@zero(⟪p[i]⟫, 4)¦@zero(⟪p[0]⟫, 2)¦⟪p[i]⟫++¦⟪*⟪p[0]⟫++⟫ = 1⟩;
    r++;⟨¦ ⟪p[0]⟫ = a;¦ ⟪a[i]⟫ = 5;⟩
    }}
    return r;"""

IDIOMS["pointer fields"] = rf"""void (struct cell e[n], int a[n], $N n): $N i
    ensures {_ALL} e[k].place == a + k && e[k].used == 0
    for (i = 0; i < n; i++) {{
    ⟪e[i].place⟫ = ⟨a + i¦&e[i].key¦0¦⟪e[0].place⟫¦&total⟩;
    ⟪e[i].used⟫ = 0;⟨¦ ⟪*⟪e[i].place⟫⟫ = 3;¦ ⟪e[0]⟫ = ⟪e[i]⟫;¦ ⟪e->place⟫ = a;¦ @bump(&e[i].used);⟩
    }}"""

IDIOMS["thread"] = r"""void (struct node e[n], $N n): $N i
    ensures \forall integer k; 0 <= k < n - 1 ==> e[k].next == e + k + 1
    for (i = 0; i + 1 < n; i++) { ⟪e[i].next⟫ = &e[⟨i + 1¦i¦0⟩];⟨¦ ⟪⟪e[i].next⟫->next⟫ = 0;¦ ⟪⟪e[i].next⟫->value⟫ = 1;¦ ⟪e[i].mark⟫ = 1;⟩ }"""

IDIOMS["identity"] = r"""long ($E a[n], $E *p[n], $E q[1], $N n): $N i
    ensures \forall integer k; 0 <= k < \result ==> &a[k] != q
    for (i = 0; i < n; i++) if (⟨&a[i] == q¦⟪p[i]⟫ == q¦!⟪p[i]⟫¦⟪p[i]⟫ != a + i¦a + i >= q¦(void *)&a[i] == (void *)q⟩) break;
    return i;"""

IDIOMS["pointer result"] = r"""long ($T a[n], $T v, $N n): $T *p = a; $N i
    ensures 0 <= \result <= n
    for (i = 0; i < n; i++) {
    p = ⟨@next(p)¦@find(a, n, v)¦@next(a)¦@find(p, n - (p - a), v)⟩;
    ⟨if (!p) return 0;¦if (!p) return 0; ⟪*p⟫ = v + 1;¦if (!p) return 0; ⟪p[-1]⟫ = 0;⟩
    }
    return p - a;"""

# Lists that are only read

IDIOMS["list length"] = r"""long (struct node *h, $N n): struct node *p = h; $N r
    requires ⟨Sized(h, n)¦Chain(h) && Length(h) == n¦Chain(h)⟩
    ensures \result == ⟨n¦Length(h)⟩
    while (⟨p¦p && ⟪p->next⟫¦p != 0 && r < 3⟩) { r⟨++¦ += 2⟩;⟨¦ ⟪p->mark⟫ = 1;¦ if (r == 2) ⟪p->next⟫ = 0;¦ ⟪h->next⟫ = ⟪p->next⟫;⟩ p = ⟪p->next⟫; }
    return r;"""

IDIOMS[
    "list search"
] = r"""struct node *(struct node *h, int v, $N n): struct node *p = h; struct node *q
    requires ⟨Chain(h)¦Sized(h, n)⟩
    ensures \result == \null <==> !Holds(h, v)
    ensures \result != \null ==> \result->value == v
    for (p = h; p && ⟪p->value⟫ ⟨!=¦<⟩ v; p = ⟨⟪p->next⟫¦@after(p)¦⟪p->next⟫ ? ⟪⟪p->next⟫->next⟫ : 0⟩) { q = p;⟨¦ ⟪q->value⟫ = v;¦ v++;⟩ }
    return p;"""

# Frames through arguments

IDIOMS["member argument"] = r"""int (struct context c[1], $N n, int t): $N i; int r
    ⟨requires \valid(c->child)¦requires Ready(c)¦⟩
    ensures \result == n
    for (i = 0; i < n; i++) {
    ⟨@zero(c->key, 4)¦@zero(c->key + 1, t)¦@zero(c->rows[t], 4)¦@row(&c->rows[t])¦@row(&c->rows[i & 3])¦@grid(c->rows, t)¦@use(⟪c->child⟫, 1)¦@bump(&c->key[t])¦@bump(&⟪c->child⟫->key)⟩;
    r++;⟨¦ ⟪c->size⟫++;¦ ⟪c->child⟫++;¦ ⟪c->key[0]⟫ = i;¦ @bump(&c->at);¦ t = 3 - t;¦ @bump(&r);⟩
    }
    return r;"""

IDIOMS["row argument"] = rf"""void (int m[n][4], struct entry e[n], $N n, $N j): $N i
    ensures {_ALL} m[k][1] == 0
    for (i = 0; i < n; i++) {{
    ⟨@zero(m[i], 4)¦@row(m + i)¦@row(&m[j])¦@grid(m, i)¦@zero(e[i].data, 3)¦@zero(&m[i][1], 2)¦@bump(&m[i][1])⟩;
    ⟨¦⟪m[j][1]⟫ = 1;¦⟪e[i].tag⟫ = 1;¦@bump(&e[j].tag);¦@bump(m[0] + 1);⟩
    }}"""

IDIOMS["alias"] = r"""int (struct context c[1], int m[n][4], $N n, $N j, int t): int *p; $N i; int r
    ensures \result == 4
    p = ⟨c->key¦c->rows[t]¦m[j]¦&c->key[0]¦*m⟩;
    for (i = 0; i < 4; i++) {
    ⟨⟪p[i]⟫ = 1¦⟪*p++⟫ = 1¦@bump(p + i)¦@zero(p, i)⟩;
    r++;⟨¦ ⟪c->key[t]⟫ = 2;¦ ⟪m[j][0]⟫ = 3;¦ r += ⟪c->rows[t][0]⟫;¦ ⟪c->at⟫++;⟩
    }
    return r;"""

IDIOMS["alias in the body"] = rf"""void (struct entry e[n], int m[n][4], $N n, $N j): $N i
    ensures {_ALL} e[k].tag == 1
    for (i = 0; i < n; i++) {{
    struct entry *q = ⟨e + i¦&e[j]¦i & 1 ? e : e + i¦&e[n - 1 - i]⟩;
    int *p = ⟨q->data¦m[i]¦&q->tag¦e[j].data + 1⟩;
    ⟪q->tag⟫ = 1;
    ⟨⟪*p⟫ = 0¦@zero(p, 1)¦@bump(p)¦⟪q->data[i % 3]⟫ = 2⟩;
    }}"""

IDIOMS[
    "nested parts"
] = rf"""void (struct entry e[n], int m[n][4], $N n, $N j): $N i; int t; struct entry *q = e; int *p
    ensures {_ALL} e[k].data[1] == 1
    for (i = 0; i < n; i++) {{
    q = ⟨e + i¦e + j¦i ? q + 1 : q⟩;
    p = ⟨q->data¦m[i]¦e[i].data¦e->data⟩;
    for (t = 0; t < 3; t++) {{ ⟨⟪q->data[t]⟫ = t¦⟪p[t]⟫ = t¦⟪*p++⟫ = t¦@bump(p + t)¦⟪q->tag⟫ = t¦@zero(q->data, t)⟩;⟨¦ q = e;¦ if (t == j) break;⟩ }}
    ⟨¦⟪e[i].tag⟫ = 1;¦⟪e[j].data[1]⟫ = 0;¦⟪m[i][1]⟫ = 0;⟩
    }}"""

IDIOMS[
    "walk of structs"
] = rf"""void (struct entry e[n], struct cell s[n], $N n): struct entry *q = e; struct cell *p = s
    ensures {_ALL} e[k].tag == 1
    for (q = e; q < e + n; q++⟨¦, p++¦, p++⟩) {{
    ⟪q->tag⟫ = 1;
    ⟨⟪q->data[1]⟫ = 2¦@zero(q->data, 3)¦@bump(&q->tag)¦⟪p->place⟫ = q->data¦⟪*⟪p->place⟫⟫ = 0¦memset(q, 0, sizeof *q)¦⟪*q⟫ = ⟪*e⟫¦⟪e->tag⟫++⟩;⟨¦ if (⟪q->data[0]⟫) {{ ⟪p->key⟫ = 1; break; }}⟩
    }}"""

IDIOMS[
    "argument that moves"
] = r"""int (struct context c[1], unsigned char a[4], int t): int i; int r
    ⟨requires \separated(c, c->bytes + (0 .. 3))¦⟩
    ensures \result <= 4
    for (i = 0; i < t; i++) {
    ⟨@advance(c, ⟪c->bytes⟫)¦@advance(c, a + i)¦@advance(c, a + (⟪c->at⟫ & 3))⟩;
    r += ⟨1¦⟪*⟪c->bytes⟫⟫ == 7¦⟪⟪c->bytes⟫[-1]⟫ == 7¦⟪a[i]⟫ == 7¦⟪a[⟪c->at⟫ & 3]⟫ == 7⟩;
    }
    return r;"""

IDIOMS["returned index"] = r"""int (int a[n], int v, $N n): $N i; int x; int r
    ensures \result <= n
    for (i = 0; i < n; i++) {
    x = ⟨@index(a, n, v)¦@index(a, i, v)¦@index(a + i, n - i, v)¦@slot(v + i)⟩;
    if (⟨x >= 0¦x > 0¦x >= 0 && x < n⟩) { ⟨⟪a[x]⟫ = v + 1¦@bump(a + x)¦⟪a[x + 1]⟫ = 0¦table[x] = 1⟩; r++; }
    }
    return r;"""

# Helpers whose safety rests on their callers

IDIOMS["rounds"] = r"""void (unsigned char a[4], const unsigned char b[12], $N n): $N i
    ⟨requires \separated(a + (0 .. 3), b + (0 .. 11))¦⟩
    for (i = 0; i < ⟨3¦n¦4⟩; i++) ⟨@mix(a, b, i)¦@rounds(a, b)¦@mix(a + 1, b, 0)¦@mix(a, b + i, 1)¦@mix(a, a, 0)⟩;"""

IDIOMS["stream"] = r"""int (struct context c[1], const unsigned char s[n], $N n): $N i
    requires ⟨Ready(c)¦\valid(c->bytes + (0 .. 3)) && 0 <= c->at¦\valid(c->bytes + (0 .. c->size - 1))⟩
    ⟨requires \separated(c, c->bytes + (0 .. 3))¦⟩
    for (i = 0; i ⟨<¦<=⟩ n; i++) { if (@put(c, ⟪s[i]⟫) < 0) return -1;⟨¦ ⟪c->size⟫++;¦ ⟪c->at⟫--;¦ ⟪c->bytes⟫++;⟩ }
    return 0;"""

IDIOMS["gather"] = r"""void ($T a[n], const $T b[n], int x[n], $N n): $N i
    ⟨requires \separated(a + (0 .. n - 1), x + (0 .. n - 1))¦⟩
    for (i = 0; i < n; i++) ⟪x[i]⟫ = ⟨n - 1 - i¦i¦i + 1¦0¦i - 1⟩;
    @gather(a, b, x, ⟨n¦n / 2¦n + 1⟩);"""

IDIOMS["indices"] = r"""void ($T a[n], const $T b[n], int x[n], $N n): $N i
    requires ⟨Indices(x, n)¦\forall integer k; 0 <= k < n ==> 0 <= x[k] <= n⟩
    for (i = 0; i < 2; i++) { @gather(a, b, x, n);⟨¦ if (n > 0) ⟪x[0]⟫++;¦ @wipe(a, n);⟩ }"""

IDIOMS["moved argument"] = r"""int (unsigned char a[n], int n): unsigned char *p = a; int s
    while (p - a < n) {
    @step(&p, ⟨p¦a + s⟩);
    s++;
    }
    return s;"""

# A helper's contract is true of each call that is free of undefined behaviour.

HELPERS["bump"] = r"""void (int *p)
    assigns *p
    ensures *p == \old(*p) + 1
    ⟪*p⟫ += 1;"""

HELPERS["zero"] = rf"""void (int *p, int n): int i
    assigns p[0 .. n - 1]
    ensures {_ALL} p[k] == 0
    for (i = 0; i < n; i++) ⟪p[i]⟫ = 0;"""

HELPERS["wipe"] = r"""void (void *d, int n): $B *p = d
    assigns (($B *)d)[0 .. n - 1]
    while (n-- > 0) ⟪*p++⟫ = 0;"""

HELPERS["row"] = r"""void (int r[1][4])
    assigns (*r)[0 .. 3]
    @zero(*r, 4);"""

HELPERS["grid"] = r"""void (int m[n][4], int n): int i
    assigns m[0 .. n - 1][0 .. 3]
    for (i = 0; i < n; i++) ⟪m[i][i & 3]⟫ = i;"""

HELPERS["use"] = r"""void (struct slot *s, int v)
    assigns s->key, s->used
    ensures s->key == v
    ⟪s->key⟫ = v; ⟪s->used⟫++;"""

HELPERS["advance"] = r"""void (struct context *c, unsigned char *p)
    assigns c->bytes, c->at, *p
    ensures *p == 7 && c->bytes == \old(c->bytes) + 1 && c->at == \old(c->at) + 1
    ⟪*p⟫ = 7; ⟪c->bytes⟫++; ⟪c->at⟫++;"""

HELPERS["step"] = r"""void (unsigned char **to, unsigned char *from)
    assigns *to
    ensures *to == from + 1
    ⟪*to⟫ = from + 1;"""

HELPERS["next"] = r"""$T *($T *p)
    assigns \nothing
    ensures \result == p + 1
    return p + 1;"""

HELPERS["after"] = r"""struct node *(struct node *p)
    assigns \nothing
    ensures \result == p->next
    return ⟪p->next⟫;"""

HELPERS["find"] = r"""$T *($T *a, int n, $T v): int i
    assigns \nothing
    ensures \result == \null || (a <= \result < a + n && *\result == v)
    for (i = 0; i < n; i++) if (⟪a[i]⟫ == v) return a + i;
    return ($T *)0;"""

HELPERS["index"] = r"""int (const int *a, int n, int v): int i
    assigns \nothing
    ensures \result == -1 || (0 <= \result < n && a[\result] == v)
    for (i = 0; i < n; i++) if (⟪a[i]⟫ == v) return i;
    return -1;"""

IDIOMS[
    "dispatch"
] = r"""void (int a[n], int b[n], $N n, int j): $N i; action f = j ? @clear : ⟨@bump¦@negate¦@TABLE[0]⟩
    global static void (*⟨const¦⟩ @TABLE[4])(int *) = {@bump, @clear, ⟨[3] = @bump¦@bump, @negate¦0, &@negate⟩};
    for (i = 0; i < n; i++) {
    if (@TABLE[i % 4]) «passed("site1"), »⟨@TABLE[i % 4](&⟪a[i]⟫)¦f(&⟪a[i]⟫)¦(*@TABLE[⟪b[i]⟫ > 1])(b + i)⟩;
    ⟨¦f = @negate;¦«passed("site2"), »f(b);¦if (j > 1) f = @TABLE[1];¦*(j ? &f : &f) = @negate;⟩
    }
    «passed("site3"), »f(a + j);"""

IDIOMS["views"] = r"""int (unsigned char a[n], int n, int j): struct context v; int r
    v = @view(a, ⟨n¦n + 1¦n - 1⟩, j);
    ⟨¦v.size++;¦v.bytes++;¦v = @view(v.bytes, v.size, 1);⟩
    @trim(&v);
    for (r = 0; r < 2; r++) ⟨@last(&v)¦@last(&v), v.bytes++⟩;
    return r;"""

HELPERS["view"] = r"""struct context (unsigned char *p, int n, int from): struct context w
    if (from > n) return w;
    w.bytes = p + from; w.size = n - from;
    return w;"""

HELPERS["trim"] = r"""void (struct context *c)
    while (⟪c->size⟫ > 0 && !⟪⟪c->bytes⟫[0]⟫) { ⟪c->bytes⟫++; ⟪c->size⟫--; }"""

HELPERS["last"] = r"""int (const struct context *c)
    return ⟪c->size⟫ > 0 ? ⟪⟪c->bytes⟫[⟪c->size⟫ - 1]⟫ : 0;"""

HELPERS["clear"] = r"""void (int *p)
    assigns *p
    ⟪*p⟫ = 0;"""

HELPERS["negate"] = r"""void (int *p)
    total = ⟪*p⟫ = -⟪*p⟫;"""

HELPERS["slot"] = r"""int (unsigned v)
    assigns \nothing
    ensures 0 <= \result <= 3
    return (int)(v & 3);"""

HELPERS["mix"] = r"""void (unsigned char *a, const unsigned char *b, unsigned char r): int i
    assigns a[0 .. 3]
    for (i = 0; i < 4; i++) ⟪a[i]⟫ ^= ⟪b[4 * r + i]⟫;"""

HELPERS["rounds"] = r"""void (unsigned char *a, const unsigned char *b): unsigned char r
    for (r = 0; r < 3; r++) @mix(a, b, r);"""

HELPERS["put"] = r"""int (struct context *c, unsigned char v)
    if (⟪c->at⟫ >= ⟪c->size⟫) return -1;
    ⟪⟪c->bytes⟫[⟪c->at⟫]⟫ = v;
    return ⟪c->at⟫++;"""

HELPERS["gather"] = r"""void ($T *a, const $T *b, const int *x, int n): int i
    for (i = 0; i < n; i++) ⟪a[i]⟫ = ⟪b[«SMALL(»⟪x[i]⟫«)»]⟫;"""
