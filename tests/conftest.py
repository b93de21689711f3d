import importlib.util
import math
import sys
import tomllib

import pytest
from hypothesis import settings
from launching import need_petsc
from support import ROOT, TINY_TOML

import pyhelium
from pyhelium import calibration
from pyhelium.engines.gpu.card import find_card

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SLOW_FILES = (
    "recipes",
    "mpi",
    "molecules",
    "unlike_ranks",
    "docs",
    "warnings",
    "propagation",
    "single_ionization",
    "checkpoints",
    "polarization",
    "scaling",
    "drivers",
)


def pytest_collection_modifyitems(items):
    """The slow files start first, so that neither process ends with one of them alone."""
    items.sort(key=lambda item: item.path.stem.removeprefix("test_") not in SLOW_FILES)


@pytest.fixture(scope="session")
def petsc():
    need_petsc()


@pytest.fixture
def tiny():
    return tomllib.loads(TINY_TOML)


@pytest.fixture
def tiny_file(tmp_path):
    path = tmp_path / "tiny.toml"
    path.write_text(TINY_TOML)
    return path


@pytest.fixture(scope="session")
def tiny_result():
    return pyhelium.run(tomllib.loads(TINY_TOML))


@pytest.fixture
def settled(monkeypatch):
    """Let every wave count as settled, for a test that is not about the endless wait."""
    for name in ("WAIT_EXCITED_SHARE", "WAIT_NEAR_SHARE"):
        monkeypatch.setattr(calibration, name, math.inf)
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests/settled"), prepend=":")


@pytest.fixture
def emulated(monkeypatch):
    """Put the emulation in CuPy's place, and give its card."""
    spec = importlib.util.spec_from_file_location("cupy", ROOT / "tests/emulated/cupy.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    monkeypatch.setitem(sys.modules, "cupy", module)
    return module.card


@pytest.fixture
def any_card(request):
    """A real card if CuPy finds one, and else the emulated one, which is then given."""
    return None if find_card() else request.getfixturevalue("emulated")
