"""A loop's dataflow graph, for Graphviz and Mermaid. An arrow runs to the variable that reads."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator

from cloop.invariants.records import record
from cloop.reports.console import printable
from cloop.reports.wording import heading
from cloop.results import Explanation, FileResult

_LABEL_WIDTH = 36
_COLOURS = {  # Fill and outline.
    "solved": ("#d7f0dd", "#2b7a3d"),
    "kept": ("#fff3cd", "#9a7400"),
    "dropped": ("#fbe3e1", "#b3362c"),
    "constant": ("#eeeeee", "#777777"),
}
_DOT_SHAPES = {"dropped": 'style="filled,dashed"', "constant": "shape=ellipse"}


@record
class _Node:
    """One variable. Its `role` is a key of `_COLOURS`."""

    identifier: str
    role: str
    label: list[str]


@record
class _Picture:
    """One loop's graph. An edge is two identifiers, and whether it lies outside the slice."""

    identifier: str
    title: str
    components: list[tuple[str, list[_Node]]]
    others: list[_Node]
    edges: list[tuple[str, str, bool]]


def _pictures(result: FileResult) -> Iterator[_Picture]:
    for number, loop in enumerate(result.loops):
        explanation = loop.explanation or Explanation()
        ends = [name for edge in explanation.edges for name in edge]
        grouped = [name for group in explanation.components for name in group]
        names = dict.fromkeys(
            [*explanation.kept, *grouped, *explanation.dropped, *explanation.constants, *ends]
        )
        nodes = {
            name: _node(f"v{number}_{index}", name, explanation) for index, name in enumerate(names)
        }
        components = []
        for index, group in enumerate(explanation.components, 1):
            state = (
                "solved"
                if all(name in explanation.closed_forms for name in group)
                else "not solved"
            )
            components.append((f"{index}. {state}", [nodes[name] for name in group]))
        others = [node for name, node in nodes.items() if name not in grouped]
        edges = [
            (nodes[source].identifier, nodes[reader].identifier, reader in explanation.dropped)
            for source, reader in explanation.edges
        ]
        title = heading(result.path, loop)
        title += f", after {explanation.counter} iterations" if explanation.closed_forms else ""
        empty = [_Node(f"v{number}", "constant", ["no variables"])] if not nodes else []
        yield _Picture(f"loop{number}", title, components, others + empty, edges)


def _node(identifier: str, name: str, explanation: Explanation) -> _Node:
    if name in explanation.dropped:
        role, detail = "dropped", "dropped: " + explanation.dropped[name].text.replace("`", "")
    elif name in explanation.closed_forms:
        role, detail = "solved", f"= {explanation.closed_forms[name]}"
    else:
        role, detail = ("kept", "no closed form") if name in explanation.kept else ("constant", "")
    return _Node(identifier, role, [name, *textwrap.wrap(detail, _LABEL_WIDTH, max_lines=4)])


def as_dot(result: FileResult) -> str:
    lines = [
        "digraph dataflow {",
        '  graph [rankdir=LR, fontname="Helvetica", style=rounded, color="#999999"];',
        '  node [shape=box, style=filled, fontname="Helvetica", fontsize=11];',
    ]
    for picture in _pictures(result):
        lines += [
            f"  subgraph cluster_{picture.identifier} {{",
            f"    label={_dot(picture.title)};",
        ]
        for index, (title, nodes) in enumerate(picture.components):
            lines.append(f"    subgraph cluster_{picture.identifier}_{index} {{")
            lines.append(f"      label={_dot(title)}; fontsize=10;")
            lines += [*(f"      {_dot_node(node)}" for node in nodes), "    }"]
        lines += [f"    {_dot_node(node)}" for node in picture.others]
        for source, reader, outside in picture.edges:
            lines.append(f"    {source} -> {reader}{' [style=dashed]' if outside else ''};")
        lines.append("  }")
    return "\n".join([*lines, "}\n"])


def _dot_node(node: _Node) -> str:
    fill, outline = _COLOURS[node.role]
    shape = f", {_DOT_SHAPES[node.role]}" if node.role in _DOT_SHAPES else ""
    style = f'fillcolor="{fill}", color="{outline}"{shape}'
    return f"{node.identifier} [label={_dot(*node.label)}, {style}];"


def _dot(*lines: str) -> str:
    escaped = (
        re.sub(r'["\\]', r"\\\g<0>", printable(line)).replace("&", "&amp;") for line in lines
    )
    return '"' + "\\n".join(escaped) + '"'


def as_mermaid(result: FileResult) -> str:
    lines = ["flowchart LR"]
    for picture in _pictures(result):
        lines.append(f"  subgraph {picture.identifier} [{_mermaid(picture.title)}]")
        lines.append("    direction LR")
        for index, (title, nodes) in enumerate(picture.components):
            label = _mermaid(title.replace(". ", ".\N{NO-BREAK SPACE}"))  # Or it makes a list.
            lines.append(f"    subgraph {picture.identifier}_{index} [{label}]")
            lines += [*(f"      {_mermaid_node(node)}" for node in nodes), "    end"]
        lines += [f"    {_mermaid_node(node)}" for node in picture.others]
        for source, reader, outside in picture.edges:
            lines.append(f"    {source} {'-.->' if outside else '-->'} {reader}")
        lines.append("  end")
    for role, (fill, outline) in _COLOURS.items():
        dashes = ",stroke-dasharray:4" if role == "dropped" else ""
        lines.append(f"  classDef {role} fill:{fill},stroke:{outline},color:#000{dashes}")
    return "\n".join(lines) + "\n"


def _mermaid_node(node: _Node) -> str:
    # Mermaid pairs stars as emphasis even if they are entities, so a formula gets other signs.
    name, *detail = node.label
    if node.role == "solved":
        detail = [line.replace("**", "^").replace("*", "\N{MIDDLE DOT}") for line in detail]
    return f"{node.identifier}[{_mermaid(name, *detail)}]:::{node.role}"


def _mermaid(*lines: str) -> str:
    """Mermaid reads labels as HTML and Markdown, so all that is special becomes an entity."""
    escaped = (
        re.sub(r"[^A-Za-z0-9 ,.=+/()-]", lambda match: f"#{ord(match[0])};", printable(line))
        for line in lines
    )
    return '"' + "<br>".join(escaped) + '"'
