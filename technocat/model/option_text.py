"""The list of options in a docstring, made from their declarations so that the two cannot disagree."""

from __future__ import annotations

import inspect
import re
import textwrap
import typing
from collections.abc import Iterable
from dataclasses import Field
from typing import Any

_PLACEHOLDER = "{options}"
_WIDTH = 110
_INDENT = " " * 4
_STATED_DEFAULT = re.compile(r" \[default: (.*)\]")
_UNITS = {
    "S": "in seconds",
    "FILE": "in seconds",
    "BPM": "in beats a minute",
    "D": "a distance",
    "HZ": "in hertz",
    "DB": "in decibels",
}  # by metavar


def fill_in_options(documented: Any, settings_class: type, options: Iterable[Field[Any]]) -> None:
    """Put `options`, under the names of their groups, where the docstring has the line `{options}`."""
    if documented.__doc__ is None:  # under python -OO
        return
    types = typing.get_type_hints(settings_class)
    sections = []
    groups: dict[str, list[Field[Any]]] = {}
    for option in options:
        groups.setdefault(option.metadata["group"], []).append(option)
    for group, members in groups.items():
        heading = f"{group} options"
        entries = [_entry(option, types[option.name]) for option in members]
        sections.append("\n".join([heading, "-" * len(heading), *entries]))
    documented.__doc__ = inspect.cleandoc(documented.__doc__).replace(_PLACEHOLDER, "\n\n".join(sections))


def _entry(option: Field[Any], kind: Any) -> str:
    facts = [_type_text(kind)]
    metavar = option.metadata["metavar"] or ""
    if metavar in _UNITS and facts != ["list of str"]:  # a file of text has no unit
        facts.append(_UNITS[metavar])
    elif "=" in metavar:
        facts.append(f"or text as {metavar!r}")
    elif metavar in option.metadata["help"].split():  # the help calls the value by this letter
        facts[0] += f" {metavar}"
    if bounds := option.metadata["bounds"]:
        facts.append(f"from {bounds[0]:g} to {bounds[1]:g}")
    text = option.metadata["help"]
    if stated := _STATED_DEFAULT.search(text):
        facts.append(f"default: {stated[1]}")
    else:
        facts.append(f"default: {option.default!r}")
    text = textwrap.fill(_STATED_DEFAULT.sub("", text), _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT)
    return f"{option.name} : {', '.join(facts)}\n{text}"


def _type_text(kind: Any) -> str:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if type(None) in arguments:
        return _type_text(arguments[0])
    if origin is typing.Literal:
        return " | ".join(map(repr, arguments))
    if origin is tuple:
        return f"list of {_type_text(arguments[0])}"
    return str((origin or kind).__name__)
