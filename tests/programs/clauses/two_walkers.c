// clause: invariant relation: to - \at(to, Pre) == from - \at(from, Pre)
void copy(char *to, const char *from) {
    while ((*to++ = *from++))
        ;
}
