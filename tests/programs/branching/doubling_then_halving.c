// clause: invariant area_value: area == scale*size
/*@ requires 0 < size; */
int there_and_back(int size, int limit) {
    int area = size, scale = 1;
    while (area < limit) {
        area *= 4;
        scale *= 4;
    }
    while (scale > 1) {
        area /= 4;
        scale /= 4;
    }
    //@ assert area == size;
    return area;
}
