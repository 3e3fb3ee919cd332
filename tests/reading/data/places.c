/* A comment `=> function outcome` describes the first loop keyword on its line. */
#define REPEAT(n) for (int k = 0; k < (n); k++) // => - loop-in-macro-definition
#define ONCE(s) do { s; } while (0)
#define TWICE(s) s s
#define DROP(s)
#define NOTHING

int plain(int n) {
	const char *text = "for (;;) /* while";
    /* while (1) */ int forward = 'f', do_it = '"';
    if (n) while (n > 9) n--; // => plain ok
    else do n++; // => plain ok
    while (n < 0);
    do { // => plain ok
        for (;;) break; // => plain ok
    } while (n--);
    while /* why */ (n) n--; // => plain ok
    n = ({ int i = 0; while (i < n) i++; i; }); // => plain ok
    return n;
}

#line 500 "elsewhere.y"
int hidden(int n) {
#if 0
    for the most part this isn't code, do not read it
    do { n--; } // => hidden loop-not-compiled
    while (n);
#endif
    REPEAT(n) n--; // => hidden ok
    TWICE(while (n) n--;) // => hidden loop-in-macro-argument
    DROP(while (n) n--;) // => hidden loop-not-compiled
    // cloop: skip
    while (n) n--; // => hidden skip-requested
    /* cloop: skip */
    //@ loop invariant n == 0;
    while (n) n--; // => hidden skip-requested
    //@ loop invariant n == 0;
#ifdef NOTHING
    while (n) n--; // => hidden annotation-apart
#endif
    /*@ loop invariant n == 0; */ NOTHING while (n) n--; // => hidden annotation-apart
    /*@   */ while (n) n--; // => hidden ok
    return n;
}

int after(int n) { while (n) n--; return n; } // => after ok
