"""`cloop verify` and `annotate --verified`, with the real Frama-C."""

import re
import sys
from pathlib import Path

from cloop.results import Clause, LoopResult
from cloop.verifiers.common.running import RunSettings
from cloop.verifiers.wp.filtering import keep_proved
from cloop.verifiers.wp.runner import Runner
from tests.wp.conftest import copy_of

OPEN = """\
#line 900
/*@ assigns \\nothing;
    ensures wrong: \\result == 1; */
int zero(void) { return 0; }
/*@ ensures \\result == 1; */
int caller(void) { return zero(); }
/*@ ensures \\result == 0; */
int tangled(int x) { if (x) goto b; a: x++; b: x--; if (x) goto a; return 0; }
void unknown(void), endless(int x);
void endless(int x) {
    /*@ loop assigns \\nothing; loop variant -1; */
    while (1) zero(), unknown();
}
"""


def test_a_proof_that_closes(cloop, thrice, patient):
    source = '#include "n.h"\n' + thrice.replace("+= 3", "+= STEP").replace("\n", "\r\n")
    file = cloop.write("it's a, b/a.c", source.encode("utf-16"))
    cloop.write("it's a, b/n.h", "#define STEP ADD(1, 2)\n")
    done = cloop("verify", file.parent.name, "-DADD(a,b)=(a + b)", patient)
    assert done.out.startswith("it's a, b/a.c: thrice: proved (")
    assert file.read_bytes() == source.encode("utf-16")


def test_what_is_open_is_shown_at_the_original_lines(cloop, thrice, patient):
    cloop.write("a.c", thrice + OPEN)
    lines = cloop("verify", "a.c", patient, status=1).out.splitlines()
    verdicts = dict(line.split(" (")[0].split(": ")[1:] for line in lines if line[0] != " ")
    assert verdicts == {
        "thrice": "proved",
        "zero": "open",
        "caller": "conditional",
        "tangled": "open",
        "endless": "open",
    }
    assert "  a.c:13: ensures wrong: \\result == 1" in lines
    assert "  a.c:22: loop variant -1;" in lines
    assert any(line.startswith("  hint: it calls `unknown`") for line in lines)


def test_a_proof_across_types_is_only_conditional(cloop, thrice, patient):
    puns = """
union word { int whole; struct { short low, high; } parts; };
/*@ requires w->whole == 5; assigns w->parts.low; ensures w->whole == 5; */
void halves(union word *w) { w->parts.low = 0; }
/*@ requires *p == 5; ensures *p == 5; */
void bytes(int *p) { *(char *)p = 0; }
/*@ requires *p == 5; ensures *p == 5; */
void caller(int *p) { bytes(p); }
"""
    cloop.write("a.c", thrice + puns)
    lines = cloop("verify", "a.c", patient).out.splitlines()
    said = dict(line.split(": ")[1:] for line in lines)
    assert said.pop("thrice").startswith("proved")
    assert all(text.startswith("conditional") for text in said.values())
    assert {name: text.partition("despite ")[2] for name, text in said.items()} == {
        "halves": "the union member `parts` in `halves`)",
        "bytes": "a cast between pointer types in `bytes`)",
        "caller": "a cast between pointer types in `bytes`)",
    }


def test_a_function_with_no_reads_proves_nothing_outright(cloop, patient):
    cloop.write(
        "a.c",
        """/*@ axiomatic A { logic integer First{L}(int *a);
              axiom is{L}: \\forall int *a; First(a) == a[0]; } */
        /*@ ensures First(a) == \\old(First(a)); */
        void bump(int *a) { for (int i = 0; i < 3; i++) a[0]++; }""",
    )
    assert "assuming that `First`, which has no `reads`" in cloop("verify", "a.c", patient).out
    done = cloop("annotate", "-v", "a.c")
    assert "a.c:1:19: note: `First` has no `reads`" in done.err
    assert not re.search(r"First.*// cloop", done.out)


def test_an_inline_function_keeps_its_name_and_its_clauses(cloop, thrice, patient):
    cloop.write("a.c", thrice.replace("int thrice", "inline int thrice"))
    assert "loop variant" in cloop("annotate", "--verified", "a.c", patient).out


def test_library_contracts_are_no_goals(cloop, thrice, patient):
    cloop.write("a.c", f"#include <stdio.h>\n{thrice}")
    assert "fflush" not in cloop("verify", "a.c", patient).out


def test_a_false_lemma_taints_even_a_chosen_function(cloop, thrice, patient):
    cloop.write("a.c", "/*@ lemma wrong: \\false; */\n" + thrice)
    done = cloop("verify", "a.c", "--function", "thrice", patient, status=1)
    assert "a.c: lemmas: open" in done.out
    assert "a.c: thrice: conditional" in done.out


def test_a_refusal_names_the_original_line(cloop, thrice):
    cloop.write("a.c", thrice + "/*@ ensures nothing == 1; */ void g(void) {}\n")
    assert "a.c:11: error: Frama-C refused" in cloop("verify", "a.c", status=2).err


def test_missing_tools_come_with_advice(cloop):
    bare = {"PATH": str(cloop / "bin")}
    command = (Path(sys.executable), "-m", "cloop", "verify", "a.c")
    advice = cloop.run(*command, env=bare, status=2).err
    assert "apt install frama-c" in advice
    assert "opam install frama-c" in advice
    no_provers = {"WHY3CONFIG": str(cloop.write("why3.conf", "[main]\nmagic = 14\n"))}
    assert "[no-prover]" in cloop.run(*command, env=no_provers, status=2).err


def test_verified_drops_a_clause_and_those_that_rested_on_it():
    text = "void f(int n) {\n  int i = 0, j = 0;\n  while (i < n) { j = i; i++; }\n}\n"
    true = (Clause("invariant", "0 <= i", "low"), Clause("assigns", "i, j"))
    false = (Clause("invariant", "i == 0"), Clause("invariant", "j == 0"), Clause("variant", "-1"))
    runner = Runner(RunSettings(processes=2, goal_seconds=120))
    runner.provers = ["cvc4"]  # It gives up at once.
    (loop,) = keep_proved(copy_of(text, LoopResult("f", 3, 3, true + false)), runner).loops
    assert loop.clauses == true
    assert [note.code for note in loop.skipped] == ["wp-unproved"] * 3


def test_verified_keeps_what_is_proved(cloop, thrice, patient):
    cloop.write("a.c", thrice)
    assert cloop("annotate", "--verified", "a.c", patient) == cloop("annotate", "a.c")


def test_a_function_need_be_in_only_one_of_the_files(cloop, thrice, patient):
    cloop.write("a.c", thrice)
    cloop.write("b.c", "int other(void) { return 0; }\n")
    done = cloop("verify", "--function", "thrice", "a.c", "b.c", patient)
    assert done.out.startswith("a.c: thrice: proved (")
    said = cloop("verify", "--function", "absent", "b.c", status=2).err
    assert "there is no function `absent` with a body [no-such-function]" in said
    assert "nothing to prove" in cloop("verify", "--function", "other", "b.c").out


def test_a_union_is_seen_behind_macros_types_and_contracts(cloop, patient):
    cloop.write("word.h", "#define EITHER union\ntypedef EITHER { int all; char low; } word;\n")
    cloop.write(
        "a.c",
        """#include "word.h"
        #define LOW(w) ((w)->low)
        struct plain { int all; };
        /*@ ensures \\result == 0; */ int macro(word *w) { LOW(w) = 0; return LOW(w); }
        /*@ assigns w->low; */ void set(word *w);
        /*@ ensures w->all == \\old(w->all); */ void stated(word *w) { set(w); }
        /*@ ensures s->all == 0; */ void namesake(struct plain *s) { s->all = 0; }""",
    )
    found = dict(re.findall(r"a\.c: (\w+): (\w+)", cloop("verify", "a.c", patient).out))
    assert found == {"macro": "conditional", "stated": "conditional", "namesake": "proved"}


def test_a_vacuous_proof_says_why(cloop, patient):
    clauses = "/*@ loop invariant 0 <= i; loop assigns i; */"
    loop = f"{{\n{clauses} for (int i = 0; i < n; i++); return 0; }}"
    cloop.write(
        "a.c",
        f"""#include <stdlib.h>
        /*@ requires n > 0 && n < 0; ensures \\result == 1; */ int never(int n) {{ return 0; }}
        /*@ requires n <= 0; */ static int idle(int n) {loop}
        /*@ requires n <= 1; */ inline int busy(int n) {loop}
        /*@ requires n > 0; ensures \\result; */ int safe(int n)
        {{ if (n < 0) return 0; return 1; }}
        /*@ requires n > 0; */ void serve(int n) {{ for (;;) n = 1; }}
        /*@ requires n > 0; ensures n < 0; */ void die(int n) {{ exit(n); }}""",
    )
    done = cloop("verify", "a.c", patient, status=1)
    found = dict(re.findall(r"a\.c: (\w+): (.*)", done.out))
    assert "but its end cannot be reached under its `requires`" in found.pop("never")
    assert "but the body of the loop on line 4 cannot be reached" in found.pop("idle")
    assert {name: text.split()[0] for name, text in found.items()} == dict.fromkeys(
        ["busy", "safe", "serve", "die"], "proved"
    )
    assert "hint" not in done.out and "2 vacuous" in done.err


def test_the_contracts_behind_a_chosen_function_are_checked(cloop, patient):
    cloop.write("m.h", "/*@ assigns \\nothing; ensures \\result == 1; */ int one(void);\n")
    cloop.write("b.c", '#include "m.h"\nint one(void) { return 0; }\n')
    cloop.write(
        "a.c",
        r"""#include "m.h"
        /*@ ensures \result == 1; */ int inner(void) { int i = 0; while (i < 1) i++; return one(); }
        /*@ ensures \result == 1; */ int outer(void) { return inner(); }
        /*@ ensures \false; */ void unrelated(void) {}""",
    )
    out = cloop("verify", "--function", "outer", "a.c", "b.c", patient, status=1).out
    found = dict(re.findall(r"\.c: (\w+): (\w+)", out))
    assert found == {"inner": "proved", "outer": "proved", "one": "open"}


def test_a_pointer_may_point_to_a_global_whose_address_the_file_takes(cloop, patient):
    contract = "/*@ ensures {0} == 1; */ void to_{1}(int *p) {{ {0} = 1; *p = 2; }}\n"
    places = {"s": "s", "t[0]": "t", "r.a[0]": "r", "m[0][0]": "m", "u[0]": "u", "q.a[0]": "q"}
    cloop.write(
        "a.c",
        "typedef int row[2]; static int s, t[2], u[2]; static row m[2];\n"
        "static struct { row a; } r, q;\n"
        + "".join(contract.format(*each) for each in places.items())
        + "void all(void) { to_s(&s); to_t(t); to_r(r.a); to_m(m[0]); q.a[1] = sizeof u; }",
    )
    said = dict(re.findall(r"a\.c: to_(\w+): (\w+)", cloop("verify", "a.c", patient).out))
    assert said == dict.fromkeys("strm", "conditional") | dict.fromkeys("uq", "proved")


def test_a_global_is_found_however_a_function_reaches_it(cloop, patient):
    claim = "/*@ requires \\valid(p) && hook == &set; ensures \\result == 1; */"
    cloop.write(
        "a.c",
        f"""#include <unistd.h>
        int g; void (*hook)(void);
        /*@ assigns g; */ void set(void);
        {claim} int block(int *p) {{ extern int e; e = 1; *p = 2; return e; }}
        {claim} int library(int *p) {{ optind = 1; *p = 2; return optind; }}
        {claim} int hooked(int *p) {{ *p = 1; /*@ calls set; */ hook(); return *p; }}
        {claim} int own(int *p) {{ static int s, *q = &s; s = 1; *p = 2; return q ? s : 1; }}
        /*@ assigns \\nothing; */ int *look_up(void);
        static int *find(void) {{ return look_up(); }}
        /*@ ensures g == 1; */ static void found(int *p) {{ g = 1; *p = 2; }}
        int main(void) {{ found(find()); }}""",
    )
    said = dict(re.findall(r"a\.c: (\w+): (\w+)", cloop("verify", "a.c", patient).out))
    assert said == dict.fromkeys(["block", "library", "hooked", "own", "found"], "conditional")


def test_a_cast_in_a_predicate_bears_on_each_of_its_users(cloop, patient):
    user = "/*@ requires low(p); ensures low(p); */ void %s(int *p) { *p = 1; }\n"
    cloop.write("a.c", "//@ predicate low(int *p) = *(char *)p == 0;\n" + user % "f" + user % "g")
    assert cloop("verify", "a.c", patient).out.count(": conditional") == 2


def test_a_proof_says_when_it_keeps_pointers_from_a_global(cloop, patient):
    body = "(int *p) { %s = 1; *p = 2; }"
    cloop.write(
        "a.c",
        f"""int g, h, *q; static int s;
        /*@ ensures g == 1; */ void by_global(void) {{ g = 1; *q = 2; }}
        /*@ ensures g == 1; */ void needs{body % "g"}
        /*@ ensures g == 1; */ static void behind{body % "g"}
        /*@ ensures g == 1; */ void passes(int *p) {{ behind(p); }}
        /*@ ensures *p == 2; */ void indifferent{body % "g"}
        /*@ ensures s == 1; */ void hidden{body % "s"}
        /*@ requires \\separated(p, &h); ensures h == 1; */ void stated{body % "h"}
        /*@ ensures g == 1; */ static void inside{body % "g"}
        int main(void) {{ int x; inside(&x); }}""",
    )
    said = dict(re.findall(r"a\.c: (\w+): (.*)", cloop("verify", "a.c", patient).out))
    assert "assuming that no pointer in `needs` points to `g`" in said["needs"]
    assert {name: text.split()[0] for name, text in said.items()} == {
        **dict.fromkeys(["by_global", "needs", "behind", "passes"], "conditional"),
        **dict.fromkeys(["indifferent", "hidden", "stated", "inside"], "proved"),
    }


def test_a_function_of_another_file_is_no_bare_prototype(cloop, patient):
    cloop.write(
        "a.c", "int g; void bump(void);\n/*@ assigns \\nothing; */ void f(void) { bump(); }"
    )
    cloop.write("b.c", "extern int g; void bump(void) { g++; }")
    out = cloop("verify", "a.c", "b.c", patient).out
    assert "f: conditional" in out and "`bump`, which another file defines" in out


def test_what_wp_misreads_is_only_conditional(cloop, patient):
    """Each `ensures` but that of `fits` is false in a run with glibc."""
    cloop.write(
        "a.c",
        r"""#include <stdio.h>
        /*@ ensures \result != 4096; */ int longest(void) { return FILENAME_MAX; }
        struct bits { unsigned f : 2; };
        int x; char *const bytes = (char *)&x;
        static void done(int *p) { x = 1; }
        /*@ ensures \result == 3; */ int fits(void) { struct bits v; v.f = 3; return v.f; }
        /*@ ensures \result == 4; */ int wraps(void) { struct bits v = {3}; v.f++; return v.f; }
        /*@ ensures x == 0; */ void cleans(void) { x = 0; int z __attribute__((cleanup(done))); }
        /*@ ensures \result == 0; */ int puns(void) { x = 0; *bytes = 1; return x; }
        /*@ ensures \result == 0; */
        int forges(void) { int y = 0; long at = (long)&y; *(char *)at = 1; return y; }""",
    )
    said = dict(re.findall(r"a\.c: (\w+): (.*)", cloop("verify", "a.c", patient).out))
    assert "bit-field" not in said.pop("fits")
    assert len(said) == 5 and all(text.startswith("conditional") for text in said.values())


def test_a_pointer_is_checked_unless_every_call_of_the_function_has_its_targets(cloop, patient):
    table = "static void up(void) {}\nstatic void (*const steps[1])(void) = {up};\n"
    callers = "void f(void) { steps[0](); }\nvoid h(void (*g)(void)) {\nsteps[0]();\ng(); }\n"
    cloop.write("a.c", table + callers)
    said = cloop("verify", "--requires", patient, "a.c", status=1).out
    assert "f: proved" in said and "-rte-no-pointer-call" in said
    assert "h: open" in said


def test_the_line_for_a_module_names_the_prototypes_that_it_trusts(cloop, patient):
    cloop.write("a.c", "int tick(int);\nint half(void) { return tick(0) / 2; }\n")
    last = cloop("verify", "--requires", patient, "a.c").out.splitlines()[-1]
    assert last.endswith("1 of 1 function, if tick writes only what its prototype suggests")
