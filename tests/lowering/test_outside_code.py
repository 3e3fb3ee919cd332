"""Writes by code that is out of sight: the C library, and what runs before `main`."""

import pytest

from cloop.invariants.ir.model import Havoc, statements

KEPT_POINTERS = [
    ("", "fflush(stream)", True),
    ("", "fflush(NULL)", True),
    ("", "fputc(1, stream)", True),
    ("", 'fprintf(stream, "x")', True),
    ("", 'fwrite("x", 1, 1, stream)', True),
    ("", 'FILE *stdout = stream; fputs("x", stdout)', True),
    ("", 'fprintf(stderr, "x"); fflush(stdout); puts("x"); rand(); free(malloc(1))', False),
    ("void g(char **p) { open_memstream(p, &size); }", "putchar(1)", True),
    ("void g(FILE *f) { stdout = f; }", 'printf("x")', True),
    ("void g(void) { setvbuf(stdin, (char *)&size, _IOFBF, 8); }", "getchar()", True),
    ("void g(void) { setvbuf(stdin, NULL, _IONBF, 0); setbuf(stdout, 0); }", "getchar()", False),
    ("void g(void) { register_printf_specifier('W', 0, 0); }", 'printf("%W")', True),
    ("void g(char *state) { initstate(1, state, 8); }", "rand()", True),
    ("void g(char *state) { initstate(1, state, 8); }", "putchar(1)", False),
    ("void *malloc(size_t n) { size += n; return 0; }", 'puts("x")', True),
    ("extern void *__malloc_hook;", "malloc(1)", True),
    ("", 'strtok(NULL, " ")', True),
    ("", "random()", True),
    ("", "raise(SIGINT)", True),
    ("", "fclose(stream)", True),
]


@pytest.mark.parametrize(("elsewhere", "call", "is_lost"), KEPT_POINTERS)
def test_a_call_may_write_through_a_pointer_that_the_library_kept(lower, elsewhere, call, is_lost):
    source = f"""
    #include <signal.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    size_t size;
    {elsewhere}
    void f(FILE *stream) {{ while (size) {{ {call}; }} }}"""
    body = lower(source)[1]["f"].model.body
    lost = [v.name for step in statements(body) if isinstance(step, Havoc) for v in step.targets]
    assert ("size" in lost) == is_lost


@pytest.mark.parametrize(
    ("before", "is_known"),
    [
        ("int main(void); struct { int section; } constructor;", True),
        ("__attribute__((constructor(101))) static void early(void) { limit = 5; }", False),
        ("static void early(void) __attribute__((used, __constructor__));", False),
        ("[[gnu::constructor]] void early(void);", False),
        ('void early(void), (*run)(void) __attribute__((section(".init_array"))) = early;', False),
        ('__asm__(".section .init_array; .quad early");', False),
        ('void chosen(void) __attribute__((ifunc("early")));', False),
        ("int main(void); void again(void) { limit++; main(); }", False),
        ("int main(void); int (*again)(void) = main;", False),
        ("extern int limit;", False),
        ("/*@ requires limit > 0; */ int main(void);", False),
    ],
)
def test_main_knows_the_globals_only_if_nothing_ran_before(lower, show, before, is_known):
    source = f"int limit = 4;\n{before}\nint main(void) {{ while (limit); }}"
    assert ("assume limit == 4" in show(lower(source)[1]["main"].model)) == is_known
