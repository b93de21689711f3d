"""Short signatures for `help()`.

Python spells out each annotation in full, so one `ArrayLike` fills five lines. The docstrings give
the types in words. Type checkers read the source, and `typing.get_type_hints` is not affected.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def readable(public: F) -> F:
    """Leave the annotations out of a function's signature, or of those of a class's methods."""
    members = vars(public).values() if inspect.isclass(public) else [public]
    for function in (getattr(member, "__func__", member) for member in members):
        if inspect.isfunction(function):
            parameters = inspect.signature(function).parameters.values()
            bare = [each.replace(annotation=each.empty) for each in parameters]
            vars(function)["__signature__"] = inspect.Signature(bare)
    return public
