// clause: invariant node_bound: node != \null
struct node { struct node *next; };

struct node *last(struct node *node) {
    struct node *seen;
    if (!node)
        return node;
    do {
        seen = node;
        node = node->next;
    } while (node);
    return seen;
}
