// variants
// cloop: --contracts
int errors, retries, limit;

static void note(int code) {
    if (code < 0)
        errors = code;
}

/*@ requires 0 <= limit && \valid_read(codes + (0 .. limit - 1));
    ensures retries == \old(retries) + limit; */
void scan(const int *codes) {
    for (int i = 0; i < limit; i++) {
        note(codes[i]);
        retries++;
    }
}
