/* This follows the types and globals of prelude.c. `logic.py` gives a meaning to `Sized`. */
«#include "firmware.h"»
typedef void (*action)(int *);
struct node { struct node *next; int value, mark; };
struct cell { int *place; int key, used; };
struct entry { int tag, data[3]; };
struct context { int size, at, key[4], rows[4][4]; struct slot *child; unsigned char *bytes; };

/*@ predicate Chain{L}(struct node *p) = p == \null || (\valid_read(p) && Chain(p->next)); */
/*@ logic integer Length{L}(struct node *p) = p == \null ? 0 : 1 + Length(p->next); */
/*@ predicate Holds{L}(struct node *p, integer v) = p != \null && (p->value == v || Holds(p->next, v)); */
/*@ predicate Ready{L}(struct context *c) = \valid(c) && 0 <= c->at <= c->size <= 4 && \valid(c->bytes + (0 .. 3)); */
/*@ predicate Indices{L}(int *x, integer n) = \forall integer k; 0 <= k < n ==> 0 <= x[k] < n; */
/*@ inductive Sized{L}(struct node *p, integer n) {
      case no_node{L}: Sized(\null, 0);
      case one_more{L}: \forall struct node *p, integer n; \valid_read(p) && 0 <= n && Sized(p->next, n) ==> Sized(p, n + 1);
    } */
