void count(int n) {
	int i = 0;
	while (i < n) /* café */
		i++;
}