"""The user's logic functions, predicates, axioms and lemmas.

A use stays an application, with one argument for each variable that the definition reads under
each label. Where the model has no such arguments, as for a struct's pointer, it is written out,
or if it is recursive, read anew for that pointer.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from pycparser import c_ast

from cloop.frontend.acsl import syntax as acsl
from cloop.frontend.acsl.cprover import PREFIX
from cloop.frontend.acsl.parser import parse_annotation
from cloop.frontend.lowering import cprover
from cloop.frontend.lowering.access import Moment
from cloop.frontend.lowering.arithmetic import is_null
from cloop.frontend.lowering.context import Context
from cloop.frontend.lowering.logic import Logic
from cloop.frontend.lowering.logic_values import (
    INTEGER,
    REAL,
    TRUTH,
    Meaning,
    Unread,
    View,
    term_of,
)
from cloop.frontend.lowering.storage import Slot, offset_type
from cloop.frontend.lowering.values import Element, Value
from cloop.frontend.typing.types import UNKNOWN, CType, Float, Int, Pointer, Record, is_void_pointer
from cloop.invariants import limits
from cloop.invariants.ir import terms as t
from cloop.invariants.ir.codes import Code
from cloop.invariants.ir.inductive import inversion
from cloop.invariants.ir.model import Fact
from cloop.invariants.ir.terms import LogicFunction, Term, Variable

# What Frama-C's own headers give, of which cloop reads the compiler's.
_STRINGS = r"""
axiomatic StrLen {
  logic integer strlen{L}(char *text) reads text[0 ..];
  axiom strlen_before_null{L}: \forall char *text, integer k;
    0 <= k < strlen(text) ==> text[k] != 0;
  axiom strlen_at_null{L}: \forall char *text; strlen(text) >= 0 ==> text[strlen(text)] == 0;
  axiom strlen_sup{L}: \forall char *text, integer k;
    k >= 0 && text[k] == 0 ==> 0 <= strlen(text) <= k;
  axiom strlen_pos_or_null{L}: \forall char *text, integer k;
    k >= 0 && text[k] == 0 && (\forall integer j; 0 <= j < k ==> text[j] != 0)
    ==> strlen(text) == k;
  axiom strlen_shift{L}: \forall char *text, *rest;
    \base_addr(text) == \base_addr(rest) && 0 <= rest - text <= strlen(text)
    ==> strlen(rest) == strlen(text) - (rest - text);
}
predicate valid_string{L}(char *text) = strlen(text) >= 0 && \valid(text + (0 .. strlen(text)));
predicate valid_read_string{L}(char *text) =
  strlen(text) >= 0 && \valid_read(text + (0 .. strlen(text)));
"""
STRING_PREDICATES = ("strlen", "valid_string", "valid_read_string")
_NULL = Pointer(UNKNOWN)  # It stands for the type of `\null`, which any pointer takes.
_State = dict[tuple[int, Variable], Variable]
# For each parameter, the pointer of the C function that it is read as, if any.
_Pins = tuple[Slot | None, ...]


class _Recursive(Unread):
    """A definition that is being written out uses itself."""


@cache
def _string_logic() -> tuple[acsl.Definition, ...]:
    return tuple(item for item in parse_annotation(_STRINGS) if isinstance(item, acsl.Definition))


def definitions_before(context: Context, function: c_ast.FuncDef) -> tuple[acsl.Definition, ...]:
    own = context.unit.logic_before(function)
    # Without a header that declares them, Frama-C refuses any contract that uses them.
    is_redefined = {d.name for d in own} & {d.name for d in _string_logic()}
    return own if is_redefined else (*_string_logic(), *own)


def logic_reader(context: Context, is_goal: bool = False) -> Logic:
    """Make a reader for one clause, which can apply the user's definitions."""
    definitions = _Definitions(context)

    def apply(logic: Logic, call: acsl.Call, view: View) -> Meaning:
        meaning = cprover.value_of if call.name.startswith(PREFIX) else definitions.apply
        return meaning(logic, call, view)

    return Logic(context, apply, is_goal)


def opened(context: Context, part: acsl.Expr, view: View) -> tuple[acsl.Expr, View] | None:
    """The body of the predicate that a formula applies, if it does, and the view to read it in."""
    call = acsl.Call(part.name, ()) if isinstance(part, acsl.Name) else part
    try:
        return _Definitions(context).opened(call, view) if isinstance(call, acsl.Call) else None
    except Unread:
        return None


def string_length(context: Context, text: Value) -> Term | None:
    """The result of C's `strlen` on a text, if the specification speaks of `strlen` already."""
    if not context.vocabulary.functions.get(id(_string_logic()[0])):
        return None
    call, view = acsl.Call("strlen", (acsl.Name("text"),)), View(context.file)
    try:
        return logic_reader(context).number(call, view.binding({"text": text}))
    except Unread:
        return None


def is_string_at(context: Context, text: Value) -> Term | None:
    """The formula `valid_read_string`, for a pointer that has a name."""
    call, view = acsl.Call("valid_read_string", (acsl.Name("text"),)), View(context.file)
    origin = context.storage.origin(text.base)
    try:
        if origin and isinstance(origin.ctype, Pointer):
            pointer = replace(text, holder=None)
            return logic_reader(context).predicate(call, view.binding({"text": pointer}))
    except Unread:
        pass
    return None


def read_facts(context: Context) -> None:
    """Add the axioms and lemmas about the logic that the function uses.

    A prover has an axiomatic's axioms only where one of its symbols is used.
    """
    vocabulary = context.vocabulary
    vocabulary.facts.clear()
    for function in filter(None, vocabulary.functions.values()):
        function.axioms.clear()
    pending = [
        (case, definition)
        for definition in vocabulary.definitions
        for case in (definition.cases or [definition])
        if case.kind in ("axiom", "lemma")
    ]
    count, cases = 0, dict[int, list[Term]]()
    while count < len(vocabulary.functions):
        count = len(vocabulary.functions)
        used = [d for d in vocabulary.definitions if vocabulary.functions.get(id(d))]
        names, blocks = {d.name for d in used}, {d.axiomatic for d in used}
        for fact, home in list(pending):
            is_near = not home.axiomatic or home.axiomatic in blocks or fact.kind == "lemma"
            if is_near and not names.isdisjoint(acsl.names_in(fact.body)):
                pending.remove((fact, home))
                if formula := _read_fact(context, fact):
                    cases.setdefault(id(home), []).append(formula)
    for definition in vocabulary.definitions:
        read = cases.get(id(definition), [])
        if read and len(read) == len(definition.cases) and (formula := inversion(read)):
            vocabulary.facts.append(Fact("axiom", definition.name, formula))


def _read_fact(context: Context, fact: acsl.Definition) -> Term | None:
    assert fact.body is not None
    state: _State = {}
    try:
        body = logic_reader(context).predicate(fact.body, _view_of(context, fact, state))
    except Unread:
        if fact.position:
            text = f"the {fact.kind} `{fact.name}` could not be read, so no clause rests on it"
            context.draft.remark(Code.UNREAD_CLAUSE, text, fact.position)
        return None
    formula = t.for_each(list(state.values()), body)
    context.vocabulary.facts.append(
        Fact("lemma" if fact.kind == "lemma" else "axiom", fact.name, formula)
    )
    for function in dict.fromkeys(p.function for p in t.subterms(body) if p.op == "apply"):
        if function.body is None and fact.kind == "axiom":
            function.axioms.append(formula)
    return formula


def _view_of(context: Context, definition: acsl.Definition, state: _State) -> View:
    """A view for a definition's body. Each variable read under a label is added to `state`."""

    def read(label: int, variable: Variable) -> Term:
        new = Variable(f"{variable!r}@{label}", variable.type)
        return t.var(state.setdefault((label, variable), new))

    moments = {name: partial(read, label) for label, name in enumerate(definition.labels)}
    return View(context.file, partial(read, 0), moments)


class _Definitions:
    """Applies the user's logic definitions within one clause."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._vocabulary = context.vocabulary
        self._open: list[acsl.Definition] = []

    def _resolved(
        self, logic: Logic, call: acsl.Call, view: View
    ) -> tuple[acsl.Definition, list[Value], list[Moment]]:
        if not all(label in view.labels for label in call.labels):
            raise Unread
        values = [logic.operand(argument, view, bool(call.labels)) for argument in call.arguments]
        definition = self._overload(
            call.name, [_NULL if is_null(x) and x.base else x.ctype for x in values]
        )
        types = self._parameter_types(definition)
        arguments = [replace(v, ctype=ctype) for v, ctype in zip(values, types, strict=True)]
        moments = [view.labels[label] for label in call.labels] or [view.now]
        if len(moments) != max(1, len(definition.labels)):
            raise Unread
        return definition, arguments, moments

    def opened(self, call: acsl.Call, view: View) -> tuple[acsl.Expr, View]:
        """The body of the predicate that is called, and the view to read it in."""
        definition, arguments, moments = self._resolved(logic_reader(self._context), call, view)
        if definition.kind != "predicate" or definition.body is None:
            raise Unread
        return definition.body, self._inside(definition, arguments, moments)

    def _inside(
        self, definition: acsl.Definition, arguments: Sequence[Value], moments: Sequence[Moment]
    ) -> View:
        labels = dict(zip(definition.labels, moments, strict=False))
        return _binding(View(self._context.file, moments[0], labels), definition, arguments)

    def apply(self, logic: Logic, call: acsl.Call, view: View) -> Value:
        definition, arguments, moments = self._resolved(logic, call, view)
        function = None
        if definition.body is not None and any(map(self._is_cell, arguments)):
            pins = tuple(x.holder if self._is_cell(x) else None for x in arguments)
            if _passes_on(definition, pins) and self._may_pin(arguments):
                function = self.function(definition, pins)
            elif _uses_itself(definition) and not _passes_on(definition, pins):
                function = self.function(definition)  # It follows links, which lie in memory.
            if function is None:
                with suppress(_Recursive):
                    return self._written_out(logic, definition, arguments, moments)
        function = function or self.function(definition)
        origins = [self._context.storage.origin(argument.base) for argument in arguments]
        if function is None or not all(map(self._context.storage.is_in_heap, origins)):
            return self._written_out(logic, definition, arguments, moments)
        for argument in arguments:
            self._note_use(function, argument)
        terms = [term for a in arguments for term in (a.base, term_of(a)) if term is not None]
        terms += [moments[label](variable) for label, variable in function.state if variable]
        base = t.apply(function.halves[0], *terms) if function.halves else None
        return Value(self._result_type(definition), t.apply(function, *terms), base)

    def _may_pin(self, arguments: Sequence[Value]) -> bool:
        """Whether each struct among the arguments is behind a parameter that never changes."""
        return all(
            self._context.storage.is_fixed_formal(each.holder)
            and isinstance(each.ctype, Pointer)
            and isinstance(each.ctype.target, Record)
            for each in filter(self._is_cell, arguments)
        )

    def _is_cell(self, argument: Value) -> bool:
        """Whether an argument points to a variable of the model, and not into a memory."""
        if argument.holder is not None:
            return not self._context.storage.walks(argument.holder)
        return argument.pointee is not None and not isinstance(argument.pointee, Element)

    def _note_use(self, function: LogicFunction, argument: Value) -> None:
        storage = self._context.storage
        pointer = storage.origin(argument.base)
        for _, variable in function.state:
            if pointer and variable and variable in storage.memories_of(pointer):
                storage.note_user(variable, pointer)

    def _namesakes(self, name: str, count: int) -> list[acsl.Definition]:
        return [
            definition
            for definition in self._vocabulary.definitions
            if definition.name == name and len(definition.parameters) == count
            if definition.kind in ("logic", "predicate", "inductive")
        ]

    def _overload(self, name: str, given: Sequence[CType]) -> acsl.Definition:
        """The most specific definition of a name that takes arguments of these types."""
        options = [(d, self._parameter_types(d)) for d in self._namesakes(name, len(given))]
        options = [(d, types) for d, types in options if all(map(_takes, types, given))]
        best = [
            definition
            for definition, types in options
            if all(all(map(_takes, other, types)) for _, other in options)
        ]
        if len(best) != 1:
            raise Unread
        return best[0]

    def _ctype(self, name: acsl.TypeName) -> CType:
        return logic_reader(self._context).ctype(name, View(self._context.file))

    def _parameter_types(self, definition: acsl.Definition) -> list[CType]:
        return [self._ctype(parameter.type) for parameter in definition.parameters]

    def _result_type(self, definition: acsl.Definition) -> CType:
        return self._ctype(definition.result) if definition.result else TRUTH

    def _written_out(
        self,
        logic: Logic,
        definition: acsl.Definition,
        arguments: Sequence[Value],
        moments: Sequence[Moment],
    ) -> Value:
        if any(definition is other for other in self._open):
            raise _Recursive
        if definition.body is None or limits.NESTED_DEFINITIONS.exceeded_by(len(self._open)):
            raise Unread
        self._open.append(definition)
        try:
            return self._body(logic, definition, self._inside(definition, arguments, moments))
        finally:
            self._open.pop()

    def _body(self, logic: Logic, definition: acsl.Definition, view: View) -> Value:
        assert definition.body is not None
        result = self._result_type(definition)
        if result == TRUTH:
            return Value(TRUTH, logic.predicate(definition.body, view))
        value = logic.value(definition.body, view)
        if not _takes(result, value.ctype) and not (isinstance(result, Pointer) and is_null(value)):
            raise Unread
        return replace(value, ctype=result)

    def function(self, definition: acsl.Definition, pins: _Pins = ()) -> LogicFunction | None:
        """The logic function for a definition, or None if that cannot be read.

        A recursive use needs the state that the body reads, so it is read until no more turns up.
        """
        functions, key = self._vocabulary.functions, _key(definition, pins)
        state: _State = {}
        while key not in functions:
            known, count = set(functions), len(state)
            try:
                function = self._define(definition, state, pins)
            except Unread:
                function = None
            if function is None or len(state) > count:
                draft = functions.pop(key, None)
                for other in [other for other in functions if other not in known]:
                    if _uses(functions[other], draft):
                        del functions[other]
            if function is None:
                functions[key] = None
        return functions[key]

    def _define(self, definition: acsl.Definition, state: _State, pins: _Pins) -> LogicFunction:
        context, logic = self._context, logic_reader(self._context)
        view = _view_of(context, definition, state)
        arguments = [logic.unknown(parameter, view) for parameter in definition.parameters]
        parameters: list[Variable] = []
        written, casts = [], {}
        for declared, argument in zip(definition.parameters, arguments, strict=True):
            halves = t.variables(*filter(None, (argument.base, argument.term)))
            written.append(tuple(range(len(parameters), len(parameters) + len(halves))))
            if isinstance(argument.ctype, Int) and argument.ctype != INTEGER:
                casts[len(parameters)] = " ".join(declared.type.words), argument.ctype.range
            parameters += halves
        result = self._result_type(definition)
        kind = t.Boolean() if result == TRUTH else _model_type(result)
        if not isinstance(kind, t.Boolean | t.Integer | t.Real | t.Offset):
            raise Unread
        function = self._vocabulary.functions[_key(definition, pins)] = LogicFunction(
            definition.name,
            (*parameters, *state.values()),
            t.Integer() if isinstance(kind, t.Integer) else kind,
            tuple(written),
            state=tuple(state),
            labels=max(1, len(definition.labels)),
            casts=casts,
            rivals=self._rivals(definition),
        )
        for index, holder in enumerate(pins):
            if holder is not None and holder.variable.base is not None:
                arguments[index] = replace(arguments[index], holder=holder)
                pinned = holder.variable.base, holder.variable
                function.pinned.update(zip(written[index], pinned, strict=True))
        if isinstance(kind, t.Offset):
            base = replace(function, result=t.Base(), axioms=[])
            base.halves = function.halves = base, function
        view = _binding(view, definition, arguments)
        if definition.body is None:
            self._note_reads(logic, definition, view)
            return function
        value = self._body(logic, definition, view)
        function.body = term_of(value)
        if function.halves:
            function.halves[0].body = term_of(replace(value, term=value.base))
        for half in function.halves or [function]:
            half.is_recursive = _uses(half, half)
        if pins and any(v.anchors and isinstance(v.type, t.Integer) for _, v in state):
            raise Unread  # To WP it would read every number of that field's type.
        return function

    def _rivals(self, definition: acsl.Definition) -> tuple[tuple[t.Type, ...], ...]:
        own = self._parameter_types(definition)
        others = (d for d in self._namesakes(definition.name, len(own)) if d is not definition)
        return tuple(
            tuple(map(_model_type, types))
            for types in map(self._parameter_types, others)
            if not all(map(_takes, types, own))
        )

    def _note_reads(self, logic: Logic, definition: acsl.Definition, view: View) -> None:
        """Read what a declaration depends on: its `reads`, or else what its axioms speak of."""
        for location in definition.reads or ():
            term_of(logic.value(acsl.one_of(location), view))
        if definition.reads is not None or not (definition.labels or definition.cases):
            return
        siblings = (d for d in self._vocabulary.definitions if d.axiomatic == definition.axiomatic)
        axioms = definition.cases or [d for d in siblings if d.kind == "axiom" and d.axiomatic]
        seen: _State = {}
        for axiom in axioms:
            if axiom.body and definition.name in acsl.names_in(axiom.body):
                logic.predicate(axiom.body, _view_of(self._context, axiom, seen))
        if not seen and not definition.cases:
            raise Unread  # It has a label, and nothing says what it depends on there.
        heaps = self._context.storage.shared_memories.values()
        if not definition.cases and any(variable in heaps for _, variable in seen):
            text = (
                f"`{definition.name}` has no `reads`, so WP takes it to read no array; give it one"
            )
            self._context.draft.remark(Code.UNREAD_CLAUSE, text, definition.position)
            raise Unread
        for moment in view.labels.values() or [view.now]:
            for _, variable in seen:
                moment(variable)


def _uses_itself(definition: acsl.Definition) -> list[acsl.Call]:
    calls = (part for part in acsl.parts_of(definition.body) if isinstance(part, acsl.Call))
    return [call for call in calls if call.name == definition.name]


def _passes_on(definition: acsl.Definition, pins: _Pins) -> bool:
    """Whether a definition uses itself, and always with the pinned parameters as they are."""
    uses = _uses_itself(definition)
    rows = (zip(pins, use.arguments, definition.parameters, strict=False) for use in uses)
    kept = (pin is None or x == acsl.Name(formal.name) for row in rows for pin, x, formal in row)
    return bool(uses) and all(kept)


def _key(definition: acsl.Definition, pins: _Pins) -> object:
    return (id(definition), *pins) if pins else id(definition)


def _binding(view: View, definition: acsl.Definition, arguments: Sequence[Value]) -> View:
    names = (parameter.name for parameter in definition.parameters)
    return view.binding(dict(zip(names, arguments, strict=True)))


def _uses(user: LogicFunction | None, function: LogicFunction | None) -> bool:
    pending, seen = [user], set()
    while pending:
        body = (each := pending.pop()) and each.body
        for part in t.subterms(body) if body else ():
            if part.op == "apply" and part.function not in seen:
                seen.add(part.function)
                pending.append(part.function)
    return function is not None and not seen.isdisjoint(function.halves or [function])


def _takes(parameter: CType, given: CType) -> bool:
    """Whether ACSL converts a value without a cast."""
    if isinstance(parameter, Int) and isinstance(given, Int):
        return parameter.range.contains(given.range)
    if given is _NULL:
        return isinstance(parameter, Pointer)
    if isinstance(parameter, Pointer) and isinstance(given, Pointer) and is_void_pointer(parameter):
        return offset_type(parameter) == offset_type(given)
    return parameter == given or (parameter == REAL and isinstance(given, Int | Float))


def _model_type(ctype: CType) -> t.Type:
    if isinstance(ctype, Pointer):
        return offset_type(ctype)
    if isinstance(ctype, Int):
        return t.Integer() if ctype == INTEGER else ctype.range
    return t.Real() if ctype == REAL else t.Opaque()
