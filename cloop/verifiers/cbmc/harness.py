"""Writes the harness that calls a function with every value of its arguments.

CBMC would give the pointer parameters of its entry function null or one fresh element. The harness
lets each point anywhere in an object of any size, which may be another's or a global.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from pycparser import c_ast
from pycparser.c_generator import CGenerator

from cloop.frontend.acsl import syntax
from cloop.frontend.acsl.c_predicates import unconverted
from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.reading.loops import LOOPS
from cloop.frontend.reading.nodes import walk
from cloop.frontend.typing.syntax import parameter_declarations
from cloop.verifiers.common.source import SourceIndex, called_name

ENTRY = "__cloop_harness"

# `--dfcc` cannot start from a `main` with parameters.
MAIN_HARNESS = f"""
# 1 "<{ENTRY}>"
void {ENTRY}(void) {{
    int argc;
    __CPROVER_assume(argc >= 0);
    char **argv = __CPROVER_allocate((argc + 1ull) * sizeof(char *), 0);
    argv[argc] = 0;
    main(argc, argv);
}}
"""
_POINTER = """
static void *__cloop_pointer(char **objects, unsigned count, __CPROVER_size_t alignment) {
    unsigned which; __CPROVER_size_t offset;
    if (which >= count) return 0;
    __CPROVER_assume(offset <= __CPROVER_OBJECT_SIZE(objects[which]) && offset % alignment == 0);
    return objects[which] + offset;
}
static char *__cloop_object(void) {
    __CPROVER_size_t size;
    __CPROVER_assume(size <= __CPROVER_max_malloc_size);
    return __CPROVER_allocate(size, 0);
}
"""
_FRESH = f"{PREFIX}is_fresh"
_ASSERTIONS = ("__cloop_assert", "__CPROVER_assert")
# The nodes of declarations and of `return 0`.
_INERT = (
    c_ast.Compound, c_ast.Return, c_ast.Constant, c_ast.Decl, c_ast.PtrDecl, c_ast.ArrayDecl,
    c_ast.TypeDecl, c_ast.IdentifierType, c_ast.Struct, c_ast.Union, c_ast.Enum,
)  # fmt: skip


class Harness:
    """The harness of one function. `reached` are the functions whose code or contract it uses.

    `fresh` are the pointer parameters that its `requires` allocates, and `loose` are the others.
    """

    def __init__(self, source: SourceIndex, definition: c_ast.FuncDef, reached: Sequence[str]):
        self._source, self._name, self._reached = source, definition.decl.name, reached
        self._parameters = parameters(definition)
        pointers = [x.name for x in self._parameters if self._is_object_pointer(x.type)]
        self.fresh = [name for name in pointers if name in set(self._always_fresh())]
        self.loose = [name for name in pointers if name not in self.fresh]

    @property
    def text(self) -> str:
        lines = [f'# 1 "<{ENTRY}>"', _POINTER if self.loose else "", f"void {ENTRY}(void) {{"]
        objects = [f"(char *)&{name}" for name in self._globals()] if self.loose else []
        count = len(objects)
        if self.loose:
            objects += ["__cloop_object()"] * len(self.loose)
            lines.append(f"char *__cloop_objects[] = {{{', '.join(objects)}}};")
        # A parameter may have the function's own name.
        names = [f"{ENTRY}_{x.name}" if x.name == self._name else x.name for x in self._parameters]
        for name, parameter in zip(names, self._parameters, strict=True):
            value = ""
            if parameter.name in self.loose:
                count += 1
                value = f" = __cloop_pointer(__cloop_objects, {count}, __alignof__(*{name}))"
            lines.append(f"{self._type_of(parameter.type)} {name}{value};")
        return "\n".join(["", *lines, f"({self._name})({', '.join(names)});", "}", ""])

    @property
    def premise(self) -> str:
        """The aliasing that C allows and that the run never tries, or the empty string."""
        source, requires = self._source, tuple(self._source.contract(self._name, "requires"))
        calls = (x for x in syntax.parts_of(requires) if isinstance(x, syntax.Call))
        fresh = [
            unconverted(x) for call in calls if call.name == _FRESH for x in call.arguments[:1]
        ]
        name = fresh[0].name if fresh and isinstance(fresh[0], syntax.Name) else ""
        what = f"the fresh `{name}`" if name else "what is fresh"
        if fresh and (others := [x for x in self.loose if syntax.Name(x) not in fresh]):
            return f"that `{others[0]}` points outside {what}"
        if fresh and (target := next(filter(self._may_be_passed, self._globals()), "")):
            return f"that {what} lies outside `{target}`"
        nodes = (node for function in self._reached for node in source.nodes(function)[2:])
        hidden = (
            x for x in nodes if isinstance(x, c_ast.Decl) and {"static", "extern"} & {*x.storage}
        )
        writable = (
            x for x in hidden if "const" not in x.quals and not isinstance(x.type, c_ast.FuncDecl)
        )
        if self.loose and (local := next(writable, None)):
            return f"that `{self.loose[0]}` points outside `{local.name}`"
        return ""

    def _may_be_passed(self, name: str) -> bool:
        """Whether code in sight may pass a pointer into a global that can change."""
        node: Any = self._source.declarations(name)[-1].node
        is_addressed = any(unit.address_taken(name) for unit in self._source.units)
        is_array = isinstance(self._resolved(node.type), c_ast.ArrayDecl)
        return "const" not in node.quals and (is_addressed or is_array)

    def _always_fresh(self) -> Iterator[str]:
        """The names in each `is_fresh` that a `requires` has under no condition."""
        requires = self._source.contract(self._name, "requires")
        parts = [x for each in requires if isinstance(each, syntax.Clause) for x in each.terms]
        for part in parts:
            match part:
                case syntax.Binary("&&", left, right):
                    parts += left, right
                case syntax.Call(name, (pointer, *_)) if name == _FRESH:
                    yield getattr(unconverted(pointer), "name", "")

    def _globals(self) -> list[str]:
        """The variables at file scope that the reached functions or their contracts name."""
        source, names = self._source, []
        for function in self._reached:
            names += source.tokens(function)
            parts = syntax.parts_of(tuple(source.contract(function)))
            names += (part.name for part in parts if isinstance(part, syntax.Name))
        own = source.unit_of(self._name)
        return [
            name
            for name in dict.fromkeys(names)
            for each in own.declarations(name)[-1:]
            if isinstance(each.node, c_ast.Decl) and not each.system
            if not isinstance(self._resolved(each.node.type), c_ast.FuncDecl)
        ]

    def _resolved(self, declarator: c_ast.Node) -> c_ast.Node:
        """The declarator behind any typedef names."""
        names: list[str] = getattr(declarator.type, "names", [])
        if isinstance(declarator, c_ast.TypeDecl) and len(names) == 1:
            for each in self._source.declarations(names[0])[:1]:
                if isinstance(each.node, c_ast.Typedef):
                    return self._resolved(each.node.type)
        return declarator

    def _is_object_pointer(self, declarator: c_ast.Node) -> bool:
        resolved = self._resolved(declarator)
        is_pointer = isinstance(resolved, c_ast.PtrDecl | c_ast.ArrayDecl)
        return is_pointer and not isinstance(self._resolved(resolved.type), c_ast.FuncDecl)

    def _type_of(self, declarator: c_ast.Node) -> str:
        """A parameter's type, with an array or a function adjusted to a pointer."""
        if isinstance(declarator, c_ast.ArrayDecl):
            declarator = c_ast.PtrDecl([], declarator.type)
        name = CGenerator()._generate_type(declarator, emit_declname=False)
        if isinstance(self._resolved(declarator), c_ast.ArrayDecl):
            return f"__typeof__(**({name} *)0) *"
        return f"__typeof__({name})" + " *" * isinstance(self._resolved(declarator), c_ast.FuncDecl)


def parameters(definition: c_ast.FuncDef) -> list[c_ast.Decl]:
    """A function's named parameters."""
    return [each for each in parameter_declarations(definition) if isinstance(each, c_ast.Decl)]


def sole_call(source: SourceIndex, entry: str) -> tuple[str, bool]:
    """The function that `entry` is a harness for, and whether it leaves all arguments open.

    A harness has no contract, loop or assertion. Of the functions with a body it calls just one,
    once, and that has a contract.
    """
    nodes = source.nodes(entry)
    calls = [node for node in nodes if source.has_body(called_name(node))]
    does_more = any(isinstance(x, LOOPS) or called_name(x) in _ASSERTIONS for x in nodes)
    if len(calls) != 1 or does_more or source.contract(entry):
        return "", False
    if not source.contract(called_name(calls[0])):
        return "", False
    (call,), definition = calls, nodes[0]
    arguments = [isinstance(x, c_ast.ID) and x.name for x in call.args or ()]
    unset = [x for x in nodes if isinstance(x, c_ast.Decl) and not (x.init or x.storage)]
    unset = [x.name for x in unset if not isinstance(x.type, c_ast.ArrayDecl)]
    is_open = len(set(arguments)) == len(arguments) and all(x in unset for x in arguments)
    others = set(walk([definition.body])) - set(walk([call]))
    return called_name(call), is_open and all(isinstance(node, _INERT) for node in others)
