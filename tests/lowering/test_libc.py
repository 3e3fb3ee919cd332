"""The model keeps no more across a library call than Frama-C's contracts let WP keep."""

import re
import subprocess

from cloop.frontend.lowering import libc

HEADERS = "arpa/inet ctype math stdio stdlib string strings time unistd"
INCLUDES = "".join(f"#include <{header}.h>\n" for header in HEADERS.split(" "))
KEPT = "g == \\old(g) && *wide == \\old(*wide) && *link == \\old(*link) && *half == \\old(*half)"


def test_tables_agree_with_frama_c(tmp_path):
    declared = subprocess.check_output(["gcc", "-E", "-P", "-"], input=INCLUDES, text=True)

    def call(name):
        parameters = re.search(rf"extern [^;(]*\b{name} \(([^)]*)\)", declared)[1].split(",")
        values = [
            "stream" if "FILE" in each else "text" if "*" in each else "n"
            for each in parameters
            if each.strip() not in ("void", "...")
        ]
        if name in libc.PRINTERS:
            values[-1] = '"%d", n'
        return f"{name}({', '.join(values)});"

    contracts = {
        **dict.fromkeys(libc.PURE, "assigns \\nothing;"),
        **dict.fromkeys([*libc.STATEFUL, *libc.PRINTERS], f"ensures {KEPT};"),
        **dict.fromkeys(libc.TERMINATORS, "ensures \\false;"),
        **dict.fromkeys(libc.BLOCK_WRITERS, "assigns text[0 .. (size_t)n - 1];"),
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
    output = subprocess.check_output(["frama-c", path, *wp], text=True)
    goals = re.findall(r"Goal typed_use_(\w+?)_(?:assigns|ensures)\w* : (\w+)", output)
    assert {name for name, verdict in goals if verdict != "Valid"} == set()
    assert {name for name, _ in goals} == {name.lstrip("_") for name in contracts}
