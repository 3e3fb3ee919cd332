// variants
// clause: invariant busy: count == Busy(i)
// clause: invariant total: sum == Total(f, i)
// clause: assigns i, out[0 .. room - 1]
#define SLOTS 12
int owner[SLOTS];
typedef struct { unsigned char size, bytes[8]; } frame;
typedef struct { int from, to; } span;

/*@ logic integer Busy(integer n) = n <= 0 ? 0 : Busy(n - 1) + (owner[n - 1] != 0 ? 1 : 0);
    logic integer Total(frame *f, integer n) = n <= 0 ? 0 : Total(f, n - 1) + f->bytes[n - 1];
    predicate Covers(span s, integer x) = s.from <= x < s.to; */

/*@ assigns \nothing;
    ensures \result <==> Busy(SLOTS) > limit; */
int is_crowded(int limit) {
    int count = 0;
    for (int i = 0; i < SLOTS; i++)
        if (owner[i]) count++;
    return count > limit;
}

/*@ requires \valid_read(f) && f->size <= 8;
    assigns \nothing;
    ensures \result == Total(f, f->size); */
unsigned short checksum(const frame *f) {
    unsigned short sum = 0;
    for (int i = 0; i < f->size; i++) sum += f->bytes[i];
    return sum;
}

/*@ requires 0 <= n && \valid_read(all + (0 .. n - 1));
    assigns \nothing;
    ensures \result <==> \exists integer k; 0 <= k < n && Covers(all[k], x); */
int is_covered(const span *all, int n, int x) {
    int found = 0;
    for (int i = 0; i < n; i++) found = found || (all[i].from <= x && x < all[i].to);
    return found;
}

/*@ requires 0 <= room && 0 <= n && \valid(out + (0 .. room - 1));
    assigns out[0 .. room - 1]; */
void pad(int *out, int room, int n) {
    for (int i = 0; i < room && i < n; i++) out[i] = -1;
}
