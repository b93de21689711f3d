"""`help()` is enough for every public name, and the lists of input keys are those of the schema."""

import dataclasses
import inspect
import pydoc
import re
import runpy
import typing

import pytest
from support import ROOT

public = runpy.run_path(str(ROOT / "scripts/public_names.py"))
write_keys = runpy.run_path(str(ROOT / "scripts/write_keys.py"))


def public_objects():
    found = public["returned_classes"]()
    for module in public["PUBLIC_MODULES"]:
        found |= public["exported"](module)
    for name, value in list(found.items()):
        if inspect.isclass(value):
            found |= {f"{name}.{key}": member for key, member in public["members"](value).items()}
    return found


PUBLIC = public_objects()


def written_docstring(value):
    """A dataclass or a named tuple that has none is given its signature, which does not count."""
    text = inspect.cleandoc(value.__doc__ or "")
    return "" if text.startswith(f"{value.__name__}(") else text


def named_in(section, text):
    """The names that a NumPy-style section describes. One line may have several."""
    body = re.search(rf"^{section}\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)", text, re.M | re.S)
    heads = re.findall(r"^(\S[^:\n]*)", body[1], re.M) if body else []
    return {name.strip(" *") for head in heads for name in head.split(",")}


def test_the_search_finds_classes_behind_fields_properties_and_containers():
    expected = {"Probability", "Observables.photoelectrons", "Photoelectrons.angular", "ScanPoint"}
    assert expected | {"pyhelium.Result.save", "pyhelium.plots.save_all"} <= PUBLIC.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_docstring_that_names_its_parameters(name):
    """A class that only pyhelium makes needs no Parameters, but it describes its public fields."""
    value, text = PUBLIC[name], written_docstring(PUBLIC[name])
    assert text, f"{name} has no docstring"
    described = named_in("Parameters", text)
    if not inspect.isclass(value):
        needed = set(inspect.signature(value).parameters) - {"self", "cls"}
        assert described == needed
        return
    described |= named_in("Attributes", text)
    if dataclasses.is_dataclass(value):
        # A base class may describe the fields that it brings.
        for base in value.__mro__[1:]:
            described |= named_in("Attributes", written_docstring(base))
        needed = {field.name for field in dataclasses.fields(value)}
    elif name.startswith("pyhelium.") and inspect.isfunction(value.__init__):
        described |= named_in("Parameters", written_docstring(value.__init__))
        needed = set(inspect.signature(value).parameters)
    else:
        needed = set(getattr(value, "_fields", ()))
    assert not {key for key in needed - described if not key.startswith("_")}


@pytest.mark.parametrize("name", ["pyhelium.run", "pyhelium.Solver", "Observables.photoelectrons"])
def test_help_opens_with_a_plain_signature(name):
    text = pydoc.render_doc(PUBLIC[name], renderer=pydoc.plaintext)
    assert re.search(r"\((source, overrides=None|self, energy=None), \*, \w+=None", text[:200])


def test_no_public_signature_spells_out_its_types():
    for name, value in PUBLIC.items():
        # A property is not called, and neither is an exception's own __init__.
        if name.startswith("pyhelium.") and name.count(".") < 3 and not name.endswith("Error"):
            parameters = inspect.signature(value).parameters.values()
            assert all(each.annotation is each.empty for each in parameters), name
    assert typing.get_type_hints(PUBLIC["pyhelium.run"])["resume"] is bool


def test_the_python_reference_is_that_of_the_docstrings(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    script = runpy.run_path(str(ROOT / "scripts/write_reference.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run write_reference.py"


def test_the_input_page_and_the_help_are_those_of_the_schema():
    files = write_keys["generated_files"]()
    for path, content in files.items():
        assert path.read_text("utf-8") == content, f"{path.name} is stale: run write_keys.py"
        assert all(content.count(key.name) for key in write_keys["read_keys"]())
    assert len(files) == 2
