// finds: at == (i + r->head) % CAP
#define CAP 8
typedef struct { int buf[CAP]; int head, count; } ring;
/*@ requires \valid_read(r) && 0 <= r->head < CAP && 0 <= r->count <= CAP && \valid(out + (0 .. CAP - 1)) && \separated(r, out + (0 .. CAP - 1));
    assigns out[0 .. r->count - 1];
    ensures \forall integer k; 0 <= k < r->count ==> out[k] == r->buf[(r->head + k) % CAP]; */
void dump(const ring *r, int *out) {
  int at = r->head;
  for (int i = 0; i < r->count; i++) { out[i] = r->buf[at]; at = (at + 1) % CAP; }
}
