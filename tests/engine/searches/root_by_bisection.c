// finds: lo*lo <= x < hi*hi
/*@ requires 0 <= x <= 30000; assigns \nothing;
    ensures \result * \result <= x < (\result + 1) * (\result + 1); */
int isqrt(int x) {
  int lo = 0, hi = x + 1;
  while (hi - lo > 1) { int m = (lo + hi) / 2; if (m * m <= x) lo = m; else hi = m; }
  return lo;
}
