"""How scripts/setup's build calls the compilers."""

import json
import shlex
from pathlib import Path

import pytest
from support import ROOT

COMMANDS = ROOT / "build/python/compile_commands.json"


@pytest.mark.skipif(not COMMANDS.exists(), reason="needs the build of scripts/setup")
def test_the_build_s_own_numpy_comes_before_one_among_python_s_headers():
    entries = json.loads(COMMANDS.read_text())
    with_numpy = [e for e in entries if e["file"].endswith(("module.c", "fortranobject.c"))]
    assert len(with_numpy) > 1
    for entry in with_numpy:
        folders = [Path(w[2:]) for w in shlex.split(entry["command"]) if w.startswith("-I")]
        first = next(f for f in folders if "numpy" in f.parts or (f / "Python.h").exists())
        assert "numpy" in first.parts, entry["file"]


@pytest.mark.skipif(not COMMANDS.exists(), reason="needs the build of scripts/setup")
def test_only_the_fortran_compiler_is_given_openmp():
    """Apple's clang refuses the flag."""
    entries = json.loads(COMMANDS.read_text())
    found = {(Path(e["file"]).suffix, "-fopenmp" in shlex.split(e["command"])) for e in entries}
    assert found == {(".c", False), (".f90", True)}
