typedef int count;
int shadowed, seen;
void visibility(int real, volatile int ticks) {
    int count = shadowed + seen, late = 0;
#define late 3
    {
        char shadowed = 0;
        for (int i = 0; i; ) {
            static int kept;
            int inner = kept++;
        }
    }
    int after;
}
