// wp: -wp-rte
// gap: goal: count_ensures
// Lists that are only read, under recursive predicates.
#include <stddef.h>
struct node { int key; struct node *next; };
struct list { struct node *head; int size; };
/*@ predicate Chain{L}(struct node *p) = p == \null || (\valid(p) && Chain(p->next));
    logic integer Len{L}(struct node *p) = p == \null ? 0 : 1 + Len(p->next);
    logic integer Sum{L}(struct node *p) = p == \null ? 0 : p->key + Sum(p->next);
    predicate Has{L}(struct node *p, integer k) = p != \null && (p->key == k || Has(p->next, k));
    predicate ListN{L}(struct node *p, integer n) = n <= 0 ? p == \null : \valid(p) && ListN(p->next, n - 1);
*/
/*@ requires Chain(head); assigns \nothing; ensures \result != 0 <==> Has(head, k); */
int has(struct node *head, int k) { for (struct node *p = head; p != NULL; p = p->next) if (p->key == k) return 1; return 0; }
/*@ requires Chain(head); assigns \nothing; ensures \result != 0 <==> Has(head, k); */
int has2(struct node *head, int k) { while (head) { if (head->key == k) return 1; head = head->next; } return 0; }
/*@ requires \valid(l) && ListN(l->head, l->size) && l->size >= 0; assigns \nothing; ensures \result == l->size; */
int len(struct list *l) { int n = 0; struct node *p = l->head; while (p) { n++; p = p->next; } return n; }
/*@ requires \valid(l) && ListN(l->head, l->size) && 0 <= i < l->size; assigns \nothing; */
int nth(struct list *l, int i) { struct node *p = l->head; while (i-- > 0) p = p->next; return p->key; }
/*@ requires ListN(head, n) && n > 0; assigns \nothing; ensures \result->next == \null; */
struct node *last(struct node *head) /*@ ghost (int n) */ { struct node *p = head; while (p->next) p = p->next; return p; }
/*@ requires Chain(head) && head != \null; assigns \nothing; ensures \result->next == \null; */
struct node *last2(struct node *head) { struct node *p = head; while (p->next) p = p->next; return p; }
struct node *first;
/*@ requires Chain(first); assigns \nothing; ensures \result == (unsigned)Len(first); */
unsigned count(void) { unsigned n = 0; for (struct node *p = first; p; p = p->next) n++; return n; }
