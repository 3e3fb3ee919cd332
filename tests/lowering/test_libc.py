"""The model keeps no more across a library call than Frama-C's contracts let WP keep.

To read another release's contracts, set `FRAMAC_SHARE_UNDER_TEST` to the folder of its `libc/`.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.lowering import libc
from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.settings import Settings

HEADERS = "arpa/inet ctype math stdio stdlib string strings time unistd"
INCLUDES = "".join(f"#include <{header}.h>\n" for header in HEADERS.split(" "))
KEPT = "g == \\old(g) && *wide == \\old(*wide) && *link == \\old(*link) && *half == \\old(*half)"
DECLARED = {name: each for name, each in libc.DESCRIPTORS.items() if not each.is_built_in}
PURE = {name for name, each in DECLARED.items() if each.is_pure}
TERMINATORS = {name for name, each in DECLARED.items() if each.returns == "never"}
WRITERS = {name: x.writes["acsl"] for name, x in DECLARED.items() if x.writes and not x.is_pure}


def frame(writes):
    if writes.state is None:
        return f"ensures {KEPT};"
    stream = "stream" if isinstance(writes.stream, int) else writes.stream
    count = " * ".join("(size_t)n" for _ in writes.bytes[1:])
    listed = [*writes.state, stream and f"*{stream}", count and f"text[0 .. {count} - 1]"]
    return "assigns " + (", ".join(filter(None, listed)) or "\\nothing") + ";"


def test_tables_agree_with_frama_c(tmp_path):
    declared = subprocess.check_output(["gcc", "-E", "-P", "-"], input=INCLUDES, text=True)

    def call(name):
        parameters = re.search(rf"extern [^;(]*\b{name} \(([^)]*)\)", declared)[1].split(",")
        values = [
            "stream" if "FILE" in each else "text" if "*" in each else "n"
            for each in parameters
            if each.strip() not in ("void", "...")
        ]
        if (writes := WRITERS.get(name)) and writes.format is not None:
            values[writes.format] = '"%d", &n' if writes.scans else '"%d", n'
        if writes and writes.objects:
            values[writes.objects[0]] = "0"
        return f"{name}({', '.join(values)});"

    contracts = {
        **dict.fromkeys(PURE, "assigns \\nothing;"),
        **{name: frame(writes) for name, writes in WRITERS.items() if name != "strcpy"},
        **dict.fromkeys(TERMINATORS, "ensures \\false;"),
    }
    formals = "int n, char *text, FILE *stream, long *wide, int **link, short *half"
    functions = [
        f"/*@ {contract} */ void use_{name}({formals}) {{ {call(name)} }}\n"
        for name, contract in sorted(contracts.items())
    ]
    path = tmp_path / "calls.c"
    path.write_text(f"{INCLUDES} int g;\n{''.join(functions)}")
    names = ",".join(f"use_{name}" for name in sorted(contracts))
    wp = ["-wp", "-wp-fct", names, "-wp-prop=@assigns,@ensures", "-wp-prover", "z3"]
    wp += ["-wp-steps", "3000000", "-wp-timeout", "600"]
    output = subprocess.check_output(["frama-c", path, *wp], text=True)
    goals = re.findall(r"Goal typed_use_(\w+?)_(?:assigns|ensures)\w* : (\w+)", output)
    assert {name for name, verdict in goals if verdict != "Valid"} == set()
    assert {name for name, _ in goals} == {name.lstrip("_") for name in contracts}


def machdep_header(share):
    """What the headers need of `__fc_machdep.h`, which Frama-C makes from YAML since 27."""
    described = (share / "machdeps" / "machdep_gcc_x86_64.yaml").read_text()
    lines = []
    for key, value in re.findall(r"^(\w+): '?([\w ()-]+)'?$", described, re.M):
        macro = f"__FC_L_{key[2:]}" if key.startswith("l_") else f"__FC_{key.upper()}"
        if key.endswith("_t"):
            lines.append(f"#define __{key.upper()} {value}\n")
        lines.append(f"#define {'_POSIX_C_SOURCE' if key == 'posix_c_source' else macro} {value}\n")
    return "".join(lines)


@pytest.fixture(scope="module")
def contract_of(tmp_path_factory):
    share = os.environ.get("FRAMAC_SHARE_UNDER_TEST")
    share = Path(share or subprocess.getoutput("frama-c -print-share-path").strip())
    generated = tmp_path_factory.mktemp("machdep")
    if not (share / "libc" / "__fc_machdep.h").exists():
        (generated / "__fc_machdep.h").write_text(machdep_header(share))
    folders = (str(share / "libc"), str(generated))
    defines = ("__FRAMAC__", "__FC_MACHDEP_GCC_X86_64")
    unit = read_unit(INCLUDES, "calls.c", Settings(include_dirs=folders, defines=defines))
    assert unit.messages == ()
    return lambda name: [clause for each in unit.declarations(name) for clause in each.contract]


def written(contract):
    """The locations of all its `assigns`. With none for every call, WP takes it to write all."""
    clauses = [clause for clause in contract if clause.kind == "assigns"]
    if all(clause.behaviors for clause in clauses):
        return {"everything"}
    listed = (re.split(r"\\from|;", clause.text)[0].removeprefix("assigns") for clause in clauses)
    locations = {re.sub(r"[\s@]", "", part) for text in listed for part in text.split(",")}
    return locations - {"\\result", "\\nothing", "\\exit_status"}


def locations(writes):
    if writes.state is None:
        return r"errno|\*?__fc_\w+(\[.*\])?|\*stream" + r"|\W*char\W*buf\W+0\.\..*" * bool(
            writes.bytes
        )
    stream = "stream" if isinstance(writes.stream, int) else f"(__fc_)?{writes.stream}"
    patterns = [f"(__fc_)?{name}" for name in writes.state] + [rf"\*{stream}|stream->\w+"]
    patterns += [r"\W*(char\W*)?(dest|s|ptr)\W+0\.\..*"] * bool(writes.bytes)
    return "|".join([*patterns, *[r"\*endptr"] * bool(writes.objects)])


def test_the_contracts_write_no_more_than_the_tables_say(contract_of):
    allowed = {
        **dict.fromkeys(PURE | TERMINATORS, r"(?!)"),
        **{name: locations(writes) for name, writes in WRITERS.items()},
    }
    beyond = {
        (name, location)
        for name, pattern in allowed.items()
        for location in written(contract_of(name))
        if not re.fullmatch(pattern, location)
    }
    assert beyond <= {(name, "everything") for name, x in WRITERS.items() if x.format is not None}
    assert written(contract_of("fputc")) == {"*stream"}


def test_the_contracts_give_the_results_that_are_modelled(contract_of):
    def ensured(name):
        return [clause for clause in contract_of(name) if clause.kind == "ensures"]

    def spelled(name):
        return "".join(re.sub(r"\s", "", clause.text) for clause in ensured(name))

    assert "0<=\\result" in spelled("rand")
    for name in ("abs", "labs", "llabs"):
        assert "\\result==-j;" in spelled(name) and "\\result==j;" in spelled(name)
    for name in TERMINATORS:
        assert any(x.terms == (acsl.Name("\\false"),) and not x.behaviors for x in ensured(name))
