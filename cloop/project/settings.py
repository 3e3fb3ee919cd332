"""Settings from the command line and from `cloop.toml`, and the options that result."""

from __future__ import annotations

import os
import re
from dataclasses import field
from typing import Any, TypeVar

from cloop.errors import Error
from cloop.invariants.records import record
from cloop.options import Options
from cloop.project.files import read_bytes
from cloop.project.flags import Flags, select_flags
from cloop.results import Dialect

FILE_NAME = "cloop.toml"

_Value = TypeVar("_Value")
_LIST = "a list of strings"
_SWITCH = "true or false"
_SECONDS = "a positive number of seconds"
_TEXT = "a string"
_KEYS = {
    "include-dirs": _LIST,
    "defines": _LIST,
    "undefines": _LIST,
    "std": _TEXT,
    "compiler-flags": _LIST,
    "compile-commands": _TEXT,
    "exclude": _LIST,
    "reals": _SWITCH,
    "assume-no-wrap": _SWITCH,
    "closed-forms": _SWITCH,
    "contracts": _SWITCH,
    "requires": _SWITCH,
    "minimal": _SWITCH,
    "rte": _SWITCH,
    "wp-flags": _LIST,
    "to": _TEXT,
    "cbmc-flags": _LIST,
    "harnesses": _LIST,
    "cbmc-macros": _LIST,
    "timeout": _SECONDS,
}


@record
class ProjectSettings:
    """One source of settings. None leaves the choice to a weaker source.

    `exclude` holds glob patterns that are relative to `folder`.
    """

    flags: Flags = field(default_factory=Flags)
    database: str | None = None
    functions: tuple[str, ...] = ()
    reals: bool | None = None
    assume_no_wrap: bool | None = None
    closed_forms: bool | None = None
    timeout: float | None = None
    exclude: tuple[str, ...] = ()
    folder: str = ""
    trace: bool = False
    contracts: bool | None = None
    to: Dialect | None = None
    cache: bool = True
    requires: bool | None = None
    cbmc_flags: tuple[str, ...] = ()
    harnesses: tuple[str, ...] = ()
    cbmc_macros: tuple[str, ...] = ()
    wp_flags: tuple[str, ...] = ()
    rte: bool | None = None
    minimal: bool | None = None

    def options(self, weaker: ProjectSettings, build_flags: Flags) -> Options:
        flags = self.flags.over(weaker.flags).over(build_flags)
        return Options(
            include_dirs=tuple(flags.include_dirs),
            defines=tuple(value for value in flags.macros.values() if value),
            undefines=tuple(name for name, value in flags.macros.items() if not value),
            std=flags.std,
            compiler_flags=tuple(flags.others),
            functions=self.functions,
            reals=bool(_either(self.reals, weaker.reals)),
            assume_no_wrap=bool(_either(self.assume_no_wrap, weaker.assume_no_wrap)),
            closed_forms=bool(_either(self.closed_forms, weaker.closed_forms)),
            timeout=self.timeout or weaker.timeout or Options.timeout,
            trace=self.trace,
            contracts=bool(_either(self.contracts, weaker.contracts)),
            requires=bool(_either(self.requires, weaker.requires)),
            to=self.to or weaker.to or "acsl",
            cache=self.cache,
            unknown_flags=tuple(flags.unknown),
            cbmc_flags=self.cbmc_flags or weaker.cbmc_flags,
            harnesses=self.harnesses or weaker.harnesses,
            cbmc_macros=(*weaker.cbmc_macros, *self.cbmc_macros),
            wp_flags=self.wp_flags or weaker.wp_flags,
            rte=bool(_either(self.rte, weaker.rte)),
            minimal=bool(_either(self.minimal, weaker.minimal)),
        )


def _either(first: _Value | None, second: _Value | None) -> _Value | None:
    return second if first is None else first


def read_settings(path: str) -> ProjectSettings:
    table = _read_table(path)
    folder = os.path.dirname(os.path.abspath(path))
    words = [
        *table.get("compiler-flags", ()),
        *(word for value in table.get("include-dirs", ()) for word in ("-I", value)),
        *(word for value in table.get("defines", ()) for word in ("-D", value)),
        *(word for value in table.get("undefines", ()) for word in ("-U", value)),
        *([f"-std={table['std']}"] if "std" in table else []),
    ]
    flags = select_flags(words, folder)
    if flags.ignored:
        text = f"`{' '.join(flags.ignored)}` is not a flag for preprocessing or the data model"
        raise Error(path, "bad-settings", text)
    database = table.get("compile-commands")
    return ProjectSettings(
        flags=flags,
        database=os.path.join(folder, database) if database else None,
        reals=table.get("reals"),
        assume_no_wrap=table.get("assume-no-wrap"),
        closed_forms=table.get("closed-forms"),
        contracts=table.get("contracts"),
        requires=table.get("requires"),
        to=table.get("to"),
        timeout=table.get("timeout"),
        exclude=tuple(table.get("exclude", ())),
        folder=folder,
        cbmc_flags=tuple(table.get("cbmc-flags", ())),
        harnesses=tuple(os.path.join(folder, each) for each in table.get("harnesses", ())),
        cbmc_macros=tuple(table.get("cbmc-macros", ())),
        wp_flags=tuple(table.get("wp-flags", ())),
        rte=table.get("rte"),
        minimal=table.get("minimal"),
    )


def _read_table(path: str) -> dict[str, Any]:
    import tomllib

    try:
        text = read_bytes(path).decode("utf-8-sig")
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
        problem = str(error)[: place.start()] if place else str(error)
        numbers = map(int, place.groups()) if place else ()
        raise Error(path, "bad-settings", f"not TOML in UTF-8: {problem}", *numbers) from None
    for key, value in table.items():
        if problem := _problem_with(key, value):
            match = re.search(rf"^[ \t\[\"']*{re.escape(key)}", text, re.MULTILINE)
            line = text.count("\n", 0, match.start()) + 1 if match else 0
            raise Error(path, "bad-settings", problem, line, 1)
    return table


def _problem_with(key: str, value: object) -> str:
    if key not in _KEYS:
        import difflib

        known = difflib.get_close_matches(key, _KEYS, n=1)
        hint = f"did you mean `{known[0]}`?" if known else f"there are {', '.join(_KEYS)}"
        return f"unknown setting `{key}`; {hint}"
    if key == "to" and value not in ("acsl", "cbmc"):
        return '`to` must be "acsl" or "cbmc"'
    return "" if _kind_of(value) == _KEYS[key] else f"`{key}` must be {_KEYS[key]}"


def _kind_of(value: object) -> str | None:
    match value:
        case bool():
            return _SWITCH
        case int() | float() if value > 0:
            return _SECONDS
        case str() if "\0" not in value:
            return _TEXT
        case list() if all(_kind_of(item) == _TEXT for item in value):
            return _LIST
    return None
