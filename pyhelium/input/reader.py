"""Read a TOML file or a mapping, apply overrides, and check the outcome."""

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from pyhelium.errors import InputError, KeyProblem
from pyhelium.input.fields import suggestion
from pyhelium.input.functions import load_function
from pyhelium.input.potentials import load_potential
from pyhelium.input.pulse_files import load_table
from pyhelium.input.pulses import pulse_names
from pyhelium.input.schema import SECTIONS, Input
from pyhelium.input.spectrum_files import is_spectrum, load_spectrum
from pyhelium.input.terms import POWER_OF_R, load_functions
from pyhelium.text import read_lines

Source = str | os.PathLike[str] | Mapping[str, Any]


def read_input(source: Source, overrides: Mapping[str, Any] | None = None) -> Input:
    """Return the checked input, or raise an `InputError` that names each key at fault."""
    tree = _plain(source if isinstance(source, Mapping) else _read_toml(Path(source)), "")
    # A path in a file starts from that file's folder, and one in an override from the working one.
    _resolve_files(tree, Path() if isinstance(source, Mapping) else Path(source).parent)
    for key, value in (overrides or {}).items():
        _override(tree, key, _plain(value, key))
    _resolve_files(tree, Path())
    _load_tables(tree)
    try:
        return Input.model_validate(tree)
    except pydantic.ValidationError as error:
        lines = dict.fromkeys(_describe(problem, tree) for problem in error.errors())
        raise InputError("\n".join(list(lines)[:10])) from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """Split the command line's KEY=VALUE."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"--set {setting}: write KEY=VALUE, as in --set basis.l_max=4")
    return key, parse_value(text)


def parse_value(text: str) -> Any:
    """A value that is not TOML is text, so needs no quotes. An empty one removes its key."""
    if not text:
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _read_toml(path: Path) -> dict[str, Any]:
    lines = read_lines(path, "an input file, which is a short TOML text")
    try:
        return tomllib.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1].strip()[:200] if place else ""
        hint = '\n  Text and values with units go in straight quotes, as in "42 eV".'
        raise InputError(
            f"{path}: not valid TOML: {error}"
            + (f"\n  {line}" if line else "")
            + (hint if "=" in line and '"' not in line else "")
        ) from None


def _resolve_files(tree: dict[str, Any], folder: Path) -> None:
    """Make the input's paths start from `folder`.

    A table's path is kept under `samples` until the table is read.
    """
    for name, pulse in _pulses(tree).items():
        if "file" in pulse:
            if "samples" in pulse:
                raise InputError(f"{name}.file: cannot be given with {name}.samples; remove one")
            pulse["samples"] = folder / str(pulse.pop("file"))
        if isinstance(pulse.get("spectrum"), str | os.PathLike):
            pulse["spectrum"] = folder / pulse["spectrum"]
    initial, atom = tree.get("initial"), tree.get("atom")
    if isinstance(atom, dict) and isinstance(atom.get("potential"), str | os.PathLike):
        atom["potential"] = folder / atom["potential"]
    for keys in _operators(tree).values():
        if isinstance(radial := keys.get("radial"), str | os.PathLike):
            keys["radial"] = radial if POWER_OF_R.fullmatch(str(radial)) else folder / radial
    if isinstance(initial, dict) and isinstance(initial.get("file"), str | os.PathLike):
        initial["file"] = str((folder / initial["file"]).absolute())


def _load_tables(tree: dict[str, Any]) -> None:
    """Turn each file or function into samples, so that a result needs neither of them.

    This comes after the overrides, which may change how a table is read.
    """
    if isinstance(atom := tree.get("atom"), dict) and atom.get("potential") is not None:
        try:
            atom["potential"] = load_potential(atom["potential"])
        except InputError as error:
            raise InputError(f"atom.potential: {error}") from error.__cause__
    for name, keys in _operators(tree).items():
        try:
            load_functions(keys)
        except KeyProblem as problem:
            raise InputError(f"{name}.{problem.key}: {problem}") from problem.__cause__
    for name, pulse in _pulses(tree).items():
        try:
            load_function(pulse)
            if _is_spectrum_s_file(pulse):
                pulse["spectrum"] = pulse.pop("samples")
            if pulse.get("spectrum") is not None:
                load_spectrum(pulse)
            elif pulse.get("samples") is not None:
                load_table(pulse)
        except KeyProblem as problem:
            # If a user's function raised an exception, its traceback is kept as the cause.
            raise InputError(f"{name}.{problem.key}: {problem}") from problem.__cause__


def _is_spectrum_s_file(pulse: dict[str, Any]) -> bool:
    """A spectrum may be given as `file` too, if nothing speaks of a time."""
    is_free = pulse.get("time_unit") is None and pulse.get("spectrum") is None
    return is_free and isinstance(path := pulse.get("samples"), Path) and is_spectrum(path)


def _pulses(tree: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the pulses by the names that messages give them."""
    given = tree.get("pulse")
    pulses = given if isinstance(given, list) else [given]
    named = zip(pulse_names(len(pulses)), pulses, strict=True)
    return {name: pulse for name, pulse in named if isinstance(pulse, dict)}


def _operators(tree: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the user's terms and expectation values, likewise."""
    found = {}
    for section in ("term", "expectation"):
        given = own if isinstance(own := tree.get(section), list) else [own]
        for place, keys in enumerate(given):
            if isinstance(keys, dict):
                found[f"{section}.{place}" if given[1:] else section] = keys
    return found


def _plain(value: Any, path: str) -> Any:
    """Copy the input into dicts and lists, with each key in its standard spelling."""
    if isinstance(value, Mapping):
        section: dict[str, Any] = {}
        for given, item in value.items():
            key = _spelling(str(given))
            full = f"{path}.{key}".lstrip(".")
            if key in section:
                raise InputError(f"{full}: is given twice, as letter case does not count")
            section[key] = _plain(item, full)
        return section
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item, path) for item in value]
    return value


def _spelling(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def key_path(key: str) -> list[str]:
    """Split a dotted key into its parts, each in its standard spelling."""
    return re.sub(r"\[(\d+)\]", r".\1", _spelling(key)).split(".")


def _override(tree: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key, or remove it if the value is None.

    `pulse.1.x` and `pulse[1].x` name the second pulse, and `pulse.x` the only one.
    """
    *path, last = key_path(key)
    node: Any = tree
    for part in path:
        if part.isdecimal():
            items = node if isinstance(node, list) else [node]
            if int(part) >= len(items):
                raise InputError(f"{key}: there is no number {part}; they are counted from 0")
            node = items[int(part)]
        else:
            node = _only_section(node, key).setdefault(part, {})
    section = _only_section(node, key)
    if last == "file":
        section.pop("samples", None)
    if value is None:
        # A misspelt key is not there to be removed, and would be passed over.
        model = SECTIONS.get(path[0]) if path else Input
        known = () if model is None else model.model_fields
        if last not in section and model is not None and last not in known:
            raise InputError(f"{key}: unknown key; {suggestion(last, known)}")
        section.pop(last, None)
    else:
        section[last] = value


def _only_section(node: Any, key: str) -> dict[str, Any]:
    """Return the section itself, or the only one in a list such as that of the pulses."""
    if isinstance(node, list) and all(isinstance(item, dict) for item in node):
        if len(node) > 1:
            raise InputError(
                f"{key}: say which one, as in {key.partition('.')[0]}.0.{key.rpartition('.')[2]}"
            )
        if not node:
            node.append({})
        node = node[0]
    if not isinstance(node, dict):
        raise InputError(f"{key}: unknown key, as what comes before its last part is not a section")
    return node


def _describe(problem: Mapping[str, Any], tree: dict[str, Any]) -> str:
    """Word one of pydantic's errors as a line that starts with the dotted key."""
    path = list(problem["loc"])
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        path.append(cause.key)
    if path[1:2] == [0] and not (isinstance(own := tree.get(path[0]), list) and len(own) > 1):
        del path[1]
    known = {"missing": "is missing; add it", "tuple_type": "must be a list in square brackets"}
    return f"{'.'.join(map(str, path))}: {cause or known.get(problem['type'], problem['msg'])}"
