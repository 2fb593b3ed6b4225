"""Write commands.md and api.md from the code: python docs/references.py"""

import inspect
from pathlib import Path

import click

import technocat
from technocat.cli import technocat as program

_MADE = "Made from the code by `docs/references.py`."


def _cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|").replace("<", "&lt;")


def _option_row(option: click.Option) -> str:
    value = option.metavar or "|".join(map(str, getattr(option.type, "choices", ())))
    name = f"{', '.join(option.opts)} {value}".strip().replace("|", r"\|")
    return f"| `{name}` | {_cell(option.help or '')} |"


def _command_lines(command: click.Command, words: str, first_users: dict[str, str]) -> list[str]:
    """An option that an earlier command has in the same words is only named."""
    if isinstance(command, click.Group):
        own = sorted(command.commands.items(), key=lambda item: (item[0] != "score", item[0]))
        return [line for name, one in own for line in _command_lines(one, f"{words} {name}", first_users)]
    arguments = [one.metavar or one.name.upper() for one in command.params if isinstance(one, click.Argument)]
    lines = [f"## {words}", "", f"`{' '.join([words, *arguments])}`", "", _cell(command.help or ""), ""]
    rows, shared = [], {}
    for option in (one for one in command.params if isinstance(one, click.Option) and not one.hidden):
        if (user := first_users.setdefault(_option_row(option), words)) == words:
            rows.append(_option_row(option))
        else:
            shared.setdefault(user, []).append(f"`{option.opts[-1]}`")
    if rows:
        lines += ["| option | effect |", "| --- | --- |", *rows, ""]
    for user, names in shared.items():
        lines += [f"As for [`{user}`](#{user.replace(' ', '-')}): {', '.join(names)}.", ""]
    return lines


def commands_page() -> str:
    opening = ["# Commands", "", f"{_MADE} `technocat COMMAND --help` adds examples.", ""]
    return "\n".join([*opening, *_command_lines(program, "technocat", {})])


def _call(name: str, function: object) -> str:
    parameters = [
        one.replace(annotation=one.empty, default=None if inspect.isfunction(one.default) else one.default)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def _summary(value: object) -> str:
    return _cell((inspect.getdoc(value) or "").split("\n\n")[0])


def _class_lines(value: type) -> list[str]:
    fields = [f"`{name}`" for name in getattr(value, "__dataclass_fields__", ()) if not name.startswith("_")]
    methods = [
        f"| `{_call(name, method)}` | {_summary(method)} |"
        for name, method in inspect.getmembers(value, inspect.isfunction)
        if not name.startswith("_") and method.__doc__
    ]
    lines = [f"Fields: {', '.join(fields)}.", ""] if fields else []
    return lines + (["| method | does |", "| --- | --- |", *methods, ""] if methods else [])


def api_page() -> str:
    lines = ["# The Python API", "", f"{_MADE} `help(technocat.NAME)` explains each argument, with an example."]
    lines += ["[Python](python.md) is the introduction.", ""]
    for name in sorted(set(technocat.__all__) - {"__version__"}, key=lambda name: (name[0].isupper(), name)):
        value = getattr(technocat, name)
        lines += [f"## {name}", "", _summary(value), ""]
        lines += _class_lines(value) if inspect.isclass(value) else [f"`{_call(name, value)}`", ""]
    return "\n".join(lines)


PAGES = {"commands.md": commands_page, "api.md": api_page}

if __name__ == "__main__":
    for file_name, page in PAGES.items():
        Path(__file__).with_name(file_name).write_bytes(page().encode())
