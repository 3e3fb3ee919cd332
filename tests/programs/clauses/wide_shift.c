// clause: invariant area_value: area == side*side
// clause: invariant shift: (area << 1 << 1) == 4*area
long squares(int n) {
    long side = 1, area = 1;
    for (int i = 0; i < n; i++) {
        side <<= 1;
        area <<= 2;
    }
    return area;
}
