struct point { int x; float weight; };
void arrays(int n, int *in, struct point *points, int m[][4]) {
    int sum[1] = {0}, own[3] = {7}, first[n], second[n], shared[2], *p = shared;
    for (int i = 0; i < n; i++) {
        sum[0] += own[i];
        first[i] = second[i];
        shared[i] = in[i];
        points[i].weight = 0;
        m[i][n] = points[i].x;
        (points++)->x = 1;
    }
}
