"""Layouts, initialisers and literals. Those of seeded random types must be the compiler's."""

import random
import subprocess

import pytest

from cloop.frontend.reading.reader import read_unit
from cloop.frontend.reading.settings import Settings
from cloop.frontend.running.program import Executable
from cloop.frontend.running.values import ANY
from cloop.frontend.typing.initialisers import Initialiser
from cloop.frontend.typing.layout import Layouts
from cloop.frontend.typing.literals import integer_literal
from cloop.frontend.typing.types import Array, Record, path_to
from cloop.invariants.ir.model import Assign

INTEGERS = {"char": 8, "unsigned short": 16, "int": 32, "unsigned": 32, "long long": 64}
SCALARS = [*INTEGERS, "_Bool", "float", "double", "long double", "void *"]
COUNT = 150


def random_members(rng, earlier, names, depth=0):
    """Declarations of members. Their names, but for bit-fields, are added to `names`."""
    members = []
    for _ in range(rng.randint(1, 4)):
        name, kind = f"m{rng.getrandbits(40)}", rng.random()
        if kind < 0.15:
            ctype = rng.choice(list(INTEGERS))
            width = rng.randint(0, INTEGERS[ctype])
            members.append(f"{ctype} {name if width and kind < 0.12 else ''} : {width};")
        elif kind < 0.25 and not depth:
            inner = random_members(rng, earlier, names, 1)
            members.append(f"{rng.choice(['struct', 'union'])} {{ {inner} }};")
        else:
            ctype = rng.choice(earlier if earlier and kind < 0.45 else SCALARS)
            lengths = [rng.randint(1, 3) for _ in range(rng.choice([0, 0, 1, 2]))]
            members.append(f"{ctype} {name}{''.join(f'[{n}]' for n in lengths)};")
            names.append([name, *(n - 1 for n in lengths)])
    return " ".join(members)


def random_types(seed):
    """The text of the typedefs, and the designators of each type's members."""
    rng, lines, types = random.Random(seed), [], {}
    for number in range(COUNT):
        names, keyword = [], rng.choice(["struct", "struct", "union"])
        members = random_members(rng, list(types)[:20], names)
        if number >= 20 and keyword == "struct" and names and rng.random() < 0.1:
            members += " long tail[];"
        lines.append(f"typedef {keyword} {{ {members} }} t{number};")
        types[f"t{number}"] = names
    return "\n".join(lines) + "\n", types


def spelled(steps):
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in steps)


def program_of(text, flags=()):
    return Executable(read_unit(text, "a.c", Settings(compiler_flags=flags)))


@pytest.mark.parametrize("flags", [(), ("-m32",)])
def test_sizes_and_offsets_are_the_compilers(flags):
    text, types = random_types(seed=1)
    file, claims, certain = program_of(text, flags).file, [], []
    strict = Layouts(file.unit.target, plausible=False)
    for name, designators in types.items():
        ctype = file.find(name).ctype
        assert strict.of(ctype) in (None, file.layouts.of(ctype))
        if layout := file.layouts.of(ctype):
            certain.append(strict.of(ctype) == layout)
            claims += f"sizeof({name}) == {layout.size}", f"_Alignof({name}) == {layout.alignment}"
            for steps in designators:
                at = file.layouts.locate(ctype, path_to(ctype, steps))
                claims.append(f"__builtin_offsetof({name}, {spelled(steps)[1:]}) == {at.offset}")
    # A 32-bit target has no layout for a type with a scalar of 64 bits.
    assert len(certain) >= (20 if flags else COUNT)
    assert any(certain) and not all(certain)
    text += "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
    command = ["gcc", "-w", "-fsyntax-only", *flags, "-xc", "-"]
    done = subprocess.run(command, input=text, text=True, capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_clause_rests_on_no_plausible_layout(lower):
    declarations = "struct b { int x : 3, y; }; struct f { char c; int tail[]; };"
    sizes = ["sizeof(struct b)", "__builtin_offsetof(struct b, y)", "sizeof(struct f[2])"]
    body = "".join(f"out = {size};" for size in [*sizes, "sizeof(void)", "sizeof(short)"])
    model = lower(f"{declarations} void f(long out) {{ {body} while (out); }}")[1]["f"].model
    terms = [step.pairs[0][1] for step in model.body if isinstance(step, Assign)]
    assert [term.value for term in terms if term and term.op == "const"] == [2]


def random_initialiser(rng, ctype, may_elide=False):
    """With no braces, it is a list of an item for each part."""
    if not isinstance(ctype, Array | Record):
        return str(rng.randint(0, 100)) if hasattr(ctype, "bits") else "0"
    if isinstance(ctype, Array):
        if getattr(ctype.element, "name", "") == "char" and rng.random() < 0.5:
            return rng.choice(['"a"', r'"\1" "2"', '"é"'][: ctype.length or 3])
        parts = [(f"[{index}]", ctype.element) for index in range(ctype.length or 4)]
    else:
        parts = [(x.name and f".{x.name}", x.ctype) for x in ctype.members.parts]
        parts = [part for part in parts if part[0] != ".tail"]
    is_union = isinstance(ctype, Record) and ctype.members.is_union
    most = 1 if is_union else len(parts)
    if may_elide and parts and rng.random() < 0.4:
        items = [random_initialiser(rng, part, True) for _, part in parts[:most]]
        if not items[0].startswith("{"):
            return ", ".join(items)
    items, index = [], 0
    for _ in range(rng.randint(0, most)):
        chosen, designator = rng.randrange(len(parts)), ""
        if parts[chosen][0] and rng.random() < 0.4:
            index, designator = chosen, f"{parts[chosen][0]} = "
        if index < len(parts):
            items.append(designator + random_initialiser(rng, parts[index][1], not designator))
            index += 1
    return f"{{{', '.join(items)}}}"


def test_initialised_objects_have_the_compilers_bytes(tmp_path):
    text, types = random_types(seed=2)
    text = text.replace("long double", "double").replace(" long tail[];", "")
    rng, file = random.Random(3), program_of(text).file
    for name in types:
        ctype, suffix = file.find(name).ctype, rng.choice(["", "[]"])
        initialiser = random_initialiser(rng, Array(ctype, None) if suffix else ctype)
        text += f"{name} o{name}{suffix} = {initialiser};\n"
    dumps = "".join(f"dump(&o{name}, sizeof o{name});" for name in types)
    (tmp_path / "a.c").write_text(
        f"""{text} void dump(void *p, int n) {{
            for (int i = 0; i < n; i++) __builtin_printf("%d ", ((unsigned char *)p)[i]);
            __builtin_printf("\\n"); }} int main(void) {{ {dumps} }}"""
    )
    subprocess.run(["gcc", "-w", "-Wno-packed-bitfield-compat", "a.c"], cwd=tmp_path, check=True)
    lines = subprocess.check_output(tmp_path / "a.out", text=True).splitlines()
    program, unknown = program_of(text), 0
    program.machine.reset({}, 0, 10**7)
    program.entry = "main"
    byte = program.machine.sizes.scalar(program.file.model.of_rank(1, False))
    for name, line in zip(types, lines, strict=True):
        block = program.static(program.file.find(f"o{name}"))([]).block
        if block.fill is ANY:
            unknown += 1
        else:
            assert [block.load(at, byte) for at in range(block.size)] == [*map(int, line.split())]
    assert unknown < COUNT // 10


def test_a_later_list_replaces_a_whole_part():
    program = program_of("int a[2][2] = {[0] = {1, 2}, [0] = {3}};")
    symbol, file = program.file.find("a"), program.file
    matched = Initialiser(symbol.ctype, symbol.initialiser, file.evaluator_for(file))
    assert matched.overrides
    assert {path: item.node.value for path, item in matched.items.items()} == {(0, 0): "3"}


@pytest.mark.parametrize(
    ("declaration", "size"),
    [
        ("char a[] = {[4] = 1, 2, [0] = 3}", 6),
        ("char a[][2] = {1, 2, 3}", 4),
        ("struct { char x, y; } a[] = {1, 2, {3}, 4}", 6),
        ("char a[UNDECLARED] = {0}", None),
        ("char a[out] = {}", None),
    ],
)
def test_an_initialiser_gives_only_a_missing_length(lower, declaration, size):
    source = f"void f(long out) {{ {declaration}; out = sizeof a; while (out); }}"
    last = [x for x in lower(source)[1]["f"].model.body if isinstance(x, Assign)][-1].pairs[0][1]
    assert (last.value if last.op == "const" else None) == size


def test_a_malformed_octal_number_has_no_value():
    model = program_of("").file.model
    assert [integer_literal(text, model)[0] for text in ("0080", "0070", "0")] == [None, 56, 0]
