"""A TOML file of options."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from technocat.errors import FormatError, SettingsError
from technocat.files.ensembles import shipped_ensembles
from technocat.files.text import read_toml
from technocat.model.fields import check_keys, convert
from technocat.model.settings import Settings, option_types

_OTHER_OPTIONS = {"ensemble": str, "corpus": tuple[str, ...], "formats": tuple[str, ...], "parts": bool}
_OTHER_OPTIONS |= {"output": str, "performer": str, "alternatives": int, "variations": int}
_FILE_OPTIONS = ("onsets", "beats", "words")


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the options of a TOML file, checked, as a dict by name. Paths in the file count from its own folder.

    Beside the fields of `Settings`, a file may hold `ensemble` and `corpus`, and these, which only the command line
    takes: `formats`, `parts`, `output`, `performer`, `alternatives` and `variations`.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("sparse.toml").write_text("density = 0.2")
    >>> technocat.read_settings("sparse.toml")
    {'density': 0.2}
    """
    path = Path(path)
    written = {key.replace("-", "_"): value for key, value in read_toml(path).items()}
    options = check_keys(written, [*option_types(), *_OTHER_OPTIONS], str(path))
    for name in options.keys() & _OTHER_OPTIONS.keys():
        lone = isinstance(options[name], str) and name in ("corpus", "formats")
        options[name] = convert(_OTHER_OPTIONS[name], [options[name]] if lone else options[name], f"{path}: {name}")
    if "formats" in options:
        options["formats"] = ",".join(options["formats"])
    if "corpus" in options:
        options["corpus"] = tuple(
            name if name == "musescore" and not (path.parent / name).exists() else path.parent / name
            for name in options["corpus"]
        )
    for name in (*_FILE_OPTIONS, "output", "performer", "ensemble"):
        value = options.get(name)
        if isinstance(value, str) and (name != "ensemble" or (value not in shipped_ensembles() and "." in value)):
            options[name] = path.parent / value
    try:
        Settings().changed(**{k: v for k, v in options.items() if k in option_types() and not isinstance(v, Path)})
    except SettingsError as error:
        raise FormatError(f"{path}: {error}") from None
    return options
