"""Find the public functions and classes, for the API reference and the test of docstrings."""

import ast
import importlib
import inspect
import re
import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

PUBLIC_MODULES = "pyhelium", "pyhelium.plots", "pyhelium.integrals"


def exported(module_name: str) -> dict[str, Any]:
    """Return the functions and classes in a module's `__all__`, by their full public names."""
    module = importlib.import_module(module_name)
    found = {f"{module_name}.{name}": getattr(module, name) for name in module.__all__}
    return {name: value for name, value in found.items() if callable(value)}


def returned_classes() -> dict[str, type]:
    """Return the other classes of ours that public calls and attributes lead to, by name."""
    known = [value for module in PUBLIC_MODULES for value in exported(module).values()]
    count = len(known)
    for value in known:  # The list grows as classes are found, and those are searched in turn.
        known += [found for found in dict.fromkeys(_leads_to(value)) if found not in known]
    return {found.__name__: found for found in sorted(known[count:], key=lambda c: c.__name__)}


def members(cls: type) -> dict[str, Callable[..., Any]]:
    """Return the functions behind a class's public methods and properties, inherited ones too."""
    found: dict[str, Callable[..., Any]] = {}
    for base in _our_bases(cls):
        for name, member in vars(base).items():
            if isinstance(member, property):
                member = member.fget
            elif isinstance(member, cached_property):
                member = member.func
            elif isinstance(member, classmethod | staticmethod):
                member = member.__func__
            if not name.startswith("_") and inspect.isfunction(member):
                found[name] = member
    return found


def _our_bases(cls: type) -> list[type]:
    return [base for base in reversed(cls.__mro__) if _is_ours(base)]


def _is_ours(value: object) -> bool:
    return inspect.isclass(value) and value.__module__.partition(".")[0] == "pyhelium"


def _leads_to(value: Any) -> Iterator[type]:
    """Yield our classes that a function returns, or that a class's fields and methods give."""
    if not inspect.isclass(value):
        yield from _classes_in(inspect.get_annotations(value).get("return"), value.__module__)
        return
    for base in _our_bases(value):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                yield from _classes_in(annotation, base.__module__)
    for function in members(value).values():
        yield from _leads_to(function)


def _classes_in(annotation: Any, module_name: str) -> Iterator[type]:
    text = getattr(annotation, "__forward_arg__", annotation)
    if isinstance(text, str):
        for name in re.findall(r"\w+", text):
            if _is_ours(found := _look_up(name, module_name)):
                yield found
    elif _is_ours(annotation):
        yield annotation
    else:
        for argument in getattr(annotation, "__args__", ()):
            yield from _classes_in(argument, module_name)


def _look_up(name: str, module_name: str) -> Any:
    """Find a name of a quoted annotation, which the module may import only for type checkers."""
    module = sys.modules[module_name]
    if name in vars(module):
        return vars(module)[name]
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("pyhelium"):
            for alias in node.names:
                if (alias.asname or alias.name) == name:
                    return getattr(importlib.import_module(str(node.module)), alias.name, None)
    return None
