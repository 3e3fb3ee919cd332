"""The model of the C library gives what the real one does, on seeded random calls."""

import random
import subprocess

import pytest

from cloop.frontend.reading.reader import read_unit
from cloop.frontend.running.program import Executable
from cloop.frontend.running.proposals import Trial
from cloop.frontend.running.search import InputSearch
from cloop.frontend.running.values import plain
from cloop.options import Options, settings_of

HEAD = """\
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
static unsigned long mix(unsigned long h, const char *s) {
    while (*s) h = h * 31 + *s++;
    return h;
}
static long sign(long x) { return (x > 0) - (x < 0); }
static long from(const char *p, const char *start) { return p ? p - start : -1; }
"""


def text(rng, letters="abAB 01-"):
    return '"' + "".join(rng.choices(letters, k=rng.randint(0, 6))) + '"'


def printing(rng):
    kind, values = rng.choice("diuxXocsfe"), []
    flags = "".join(rng.sample("-" if kind in "cs" else "-+ 0" + "#" * (kind not in "diu"), 1))
    width, precision = (
        rng.choice(["", "5", "*"]),
        rng.choice(["", ".0", ".3", ".*"]) * (kind != "c"),
    )
    values += [str(rng.randint(-7, 7)) for part in (width, precision) if "*" in part]
    size = rng.choice(["", "hh", "h", "l"]) * (kind in "diuxXo")
    number = f"{rng.choice([0, 7, -1, 493, -70000])}{'L' * (size == 'l')}"
    values.append({"s": text(rng), "c": "'q'", "f": "-2.75", "e": "1234.5"}.get(kind, number))
    form = f'"<%{flags * rng.randint(0, 1)}{width}{precision}{size}{kind}%%"'
    return (
        f"n = snprintf(b, {rng.choice([1, 4, 40])}, {form}, {', '.join(values)}); return mix(n, b);"
    )


def parsing(rng):
    digits = rng.choice([text(rng, " -+0x19fz"), text(rng, "0189"), '"-99999999999999999999"'])
    call = f"{rng.choice(['strtol', 'strtoul'])}(s, &e, {rng.choice([0, 8, 10, 16, 36])})"
    plain_call = f"atoi({text(rng, ' -+019x')})"
    return f"char s[] = {digits}; n = {call}; return (n * 31 + (e - s)) ^ {plain_call};"


def searching(rng):
    word, code, count = (
        text(rng)[:3].rstrip('"') or '"',
        rng.choice(["'a'", "0"]),
        rng.randint(0, 4),
    )
    word = f'{word}"'
    calls = [f"sign({x}(s, {text(rng)}))" for x in ("strcmp", "strcasecmp")]
    calls += [f"sign({x}(s, {text(rng)}, {count}))" for x in ("strncmp", "strncasecmp")]
    calls += [f"{x}(s, {word})" for x in ("strspn", "strcspn")]
    calls += [f"from({x}(s, {word}), s)" for x in ("strstr", "strpbrk")]
    calls += [f"from({x}(s, {code}), s)" for x in ("strchr", "strrchr", "strchrnul")]
    calls += ["from(stpcpy(b, s), b)", f"mix(0, strncat(strcpy(b, s), {text(rng)}, {count}))"]
    return f"char s[] = {text(rng)}; return {rng.choice(calls)};"


def computing(rng):
    code, number = rng.choice([-1, 0, 9, 48, 70, 122, 200]), rng.randint(1, 2**31 - 1)
    calls = [f"{x}({code})" for x in ("tolower", "toupper", "!isalpha", "!(isspace)", "!isxdigit")]
    calls += [f"{x}({number})" for x in ("htons", "ntohl", "__builtin_clz", "__builtin_ctz")]
    calls += [f'swprintf(w, {rng.randint(1, 5)}, L"%d", {code})']
    calls += [f"__builtin_mul_overflow({number}, {code}, &i) + 2L * i"]
    return f"wchar_t w[9]; int i; n = {rng.choice(calls)}; return n;"


def compiled(source, folder):
    (folder / "a.c").write_text(source)
    subprocess.run(["gcc", "-w", "-fno-builtin", "a.c"], cwd=folder, check=True)
    return lambda data=b"": (
        subprocess.run([folder / "a.out"], input=data, capture_output=True).stdout
    )


def program_of(source):
    return Executable(read_unit(source, "a.c", settings_of(Options())))


@pytest.mark.parametrize("family", [printing, parsing, searching, computing])
def test_calls_give_what_the_real_library_does(family, tmp_path):
    rng = random.Random(1)
    bodies = [family(rng) for _ in range(150)]
    start = "char b[64], *e; unsigned long n;"
    source = HEAD + "".join(f"long f{k}(void) {{ {start} {x} }}\n" for k, x in enumerate(bodies))
    calls = "".join(f'printf("%ld ", f{k}());' for k in range(len(bodies)))
    real = compiled(f"{source}int main(void) {{ {calls} }}", tmp_path)().split()
    program, modelled = program_of(source), []
    for number in range(len(bodies)):
        program.machine.reset({}, 0, 10**5)
        modelled.append(program.function(f"f{number}").call([]))
    assert list(zip(bodies, modelled, strict=True)) == list(
        zip(bodies, map(int, real), strict=True)
    )


def test_the_inputs_that_a_search_chooses_are_those_of_a_real_stream(tmp_path):
    source = f"""{HEAD}long seen;
    void f(void) {{
        char b[5]; int c;
        seen = 0;
        if (!fgets(b, sizeof b, stdin)) {{ seen = getchar(); return; }}
        for (int i = 0; i < 5 && b[i]; i++) seen = seen * 3 + (b[i] == 10) + 2 * (b[i] == 'x');
        if ((c = getchar()) == EOF) c = getchar();
        seen = seen * 1000 + c;
    }}
    long g(void) {{ f(); return seen; }}\n"""
    real = compiled(f'{source}int main(void) {{ printf("%ld", g()); }}', tmp_path)
    program, streams = program_of(source), set()
    for trial in [trial for trial, _ in InputSearch(program, "g").runs()] + [Trial({}, 9)]:
        program.machine.reset(trial.chosen, trial.usual, 10**5)
        result = plain(program.function("g").call([]))
        drawn = [x.value for x in program.machine.inputs.values() if str(x.name)[0] in "bg"]
        line = [x.value for x in program.machine.inputs.values() if str(x.name)[0] == "b"]
        if 0 not in line:  # The rest of such a line is never drawn.
            data = bytes(x % 256 for x in line + [x for x in drawn[len(line) :] if x >= 0])
            streams.add(data)
            assert int(real(data)) == result, data
    assert len(streams) > 8
