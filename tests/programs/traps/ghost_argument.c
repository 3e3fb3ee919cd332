// A ghost argument writes a ghost variable.
// clause: assigns c, i
/*@ assigns \nothing; */
void h(int x) /*@ ghost (int y) */;
void f(int n) {
    //@ ghost int c = 0;
    for (int i = 0; i < n; i++)
        h(i) /*@ ghost (c++) */;
}
