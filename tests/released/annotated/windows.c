void count(int n) {
	int i = 0;
	/*@ loop invariant i_bound: 0 <= i <= \max(0, n); // cloop
	    loop assigns i; // cloop
	    loop variant n - i; // cloop */
	while (i < n) /* café */
		i++;
}