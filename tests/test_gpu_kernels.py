"""The gpu engine's kernels against the Fortran. Their text is also compiled for a real card."""

import ctypes
import importlib.util
import os
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import assert_close, random_vector

from pyhelium.basis.cuts import Cuts
from pyhelium.engines.gpu import tiles
from pyhelium.engines.gpu.card import DOUBLE, SINGLE, kernel_text
from pyhelium.engines.gpu.engine import GpuEngine
from pyhelium.engines.gpu.product import patch_shape
from pyhelium.engines.local import LocalEngine
from pyhelium.input.reader import read_input
from pyhelium.resolve.resolution import resolve
from pyhelium.solvers.preconditioner import Preconditioner
from pyhelium.solvers.tableau import Tableau

PULSE = {"photon_energy": "45 eV", "intensity": "1e13 W/cm2", "duration": "1 fs"}
CIRCULAR = {"pulse.polarization": "x", "pulse.direction": "z", "pulse.ellipticity": 0.7}
FULL = {"r_max": 60, "splines": 75, "l_max": 2, "total_l_max": 2}
INNER = FULL | {"ionization": "single", "r_inner": 8, "l_inner_max": 1, "l_corner_max": 3}
INNER |= {"r_max": 110, "splines": 130, "l_max": 3}
BASES = {
    "full": (FULL, {"absorber.start": 45}),
    "triplet": (FULL | {"order": 3}, {"atom.spin": "triplet", **CIRCULAR}),
    "high order": (FULL | {"order": 10, "splines": 50}, {"propagation.gauge": "length"}),
    "inner": (INNER, {"propagation.gauge": "mixed"}),
}


class Both:
    """One Hamiltonian, with a space on the host and one on the card."""

    def __init__(self, name, front=None):
        basis, overrides = BASES[name]
        problem = resolve(read_input({"basis": basis, "pulse": PULSE}, overrides))
        self.hamiltonian = h = replace(problem.hamiltonian(), zero=-2.9)
        cuts = Cuts.between([0, front or h.splines.size])
        self.host = LocalEngine().space(h.splines, h.channels, cuts)
        self.card = GpuEngine().stepping_space(self.host, cuts)
        self.coefficients = h.coefficients(problem.field.end * np.array([0.4, 0.47]))
        self.rng = np.random.default_rng(len(name))

    def wave(self, count, dtype=complex):
        """It falls by many decades from the first row to the last, as a real one does."""
        size = self.host.rows.size
        return (random_vector(self.rng, count, size) * np.logspace(0, -14, size)).astype(dtype)

    def up(self, stack):
        moved = self.card.stack(len(stack), stack.dtype)
        for x, y in zip(stack, moved, strict=True):
            self.card.mover_from(self.host)(x, y)
        return moved


@pytest.fixture(autouse=True)
def _whole_blocks(any_card):
    if any_card:
        any_card.threads = 256


@pytest.mark.parametrize(("name", "front"), [*((name, None) for name in BASES), ("inner", 71)])
def test_the_product_is_the_fortran_s(name, front):
    both = Both(name, front)
    operator, x, second, old = both.hamiltonian.plus_overlap, *(both.wave(2) for _ in range(3))
    expected = old.copy()
    both.host.product(operator)((x, second), expected, both.coefficients, add=True)
    scale = np.linalg.norm(expected)
    for negligible, error in (0, 1e-14 * scale), (1e-9 * scale, 1e-9 * scale):
        y = both.up(old)
        product = both.card.product(operator, negligible)
        product((both.up(x), both.up(second)), y, both.coefficients, add=True)
        assert np.linalg.norm(y.get() - expected) < error
    assert np.linalg.norm(y.get() - expected) > 1e-14 * scale  # Screening has left something out.


def test_one_vector_of_single_precision_serves_a_stack_and_a_nan_gets_through():
    both = Both("full")
    x, operator = both.wave(1, np.complex64), both.hamiltonian.operator
    expected = both.host.stack(2)
    both.host.product(operator)(x, expected, both.coefficients)
    y, scale = both.up(np.full(expected.shape, np.nan, np.complex64)), np.linalg.norm(expected)
    product = both.card.product(operator, 1e-6 * scale)
    product(both.up(x), y, both.coefficients)
    assert np.linalg.norm(y.get() - expected) < 1e-6 * scale
    x[0, -100] = np.nan
    product(both.up(x), y, both.coefficients)
    assert np.isnan(y.get()).any(axis=1).all()


@pytest.mark.parametrize("strong", [False, True])
@pytest.mark.parametrize(("name", "negligible"), [("full", 0), ("triplet", 1e-7), ("inner", 1e-7)])
def test_the_preconditioner_is_the_fortran_s(monkeypatch, name, negligible, strong):
    monkeypatch.setattr(tiles, "SCRATCH_BYTES", 2**21)  # This makes several batches.
    both = Both(name)
    x = both.wave(2)
    expected, y = np.full_like(x, np.nan), both.up(np.full_like(x, np.nan))
    for space, given in (both.host, (x, expected)), (both.card, (both.up(x), y)):
        inverse = Preconditioner(space, both.hamiltonian, 0.2j * Tableau(2).matrix, negligible)
        inverse.set_field(both.coefficients, 1e3 if strong else 0.2)
        assert len(inverse._windows[0].layout.extents) > 1
        assert (inverse._strong_field is not None) == strong
        inverse(*given)
    # S⁻¹ magnifies what the two leave out.
    limit = max(1e-12 * np.linalg.norm(expected), 100 * negligible)
    assert np.linalg.norm(y.get() - expected) < limit
    assert (y.get()[:, -1] == 0).all() == bool(negligible)  # The last tile may sleep.


@pytest.mark.parametrize("dtype", [complex, np.complex64])
def test_the_sums_are_numpy_s(dtype):
    both, rounding = Both("full"), 10 * np.finfo(dtype).eps
    space, x, extra = both.card, both.wave(7, dtype), both.wave(1, dtype)
    stack, wide = both.up(x), x.astype(complex)
    products = wide.conj() @ wide[:5].T
    assert_close(space.inner_products(stack, stack[:5]), products, atol=1e-13 * abs(products).max())

    spans = space.rows.spans_by_symmetry(range(0, space.rows.stop, 3))
    parts, weights = space.parts(spans), random_vector(both.rng, len(spans), 2, 8)
    by_part = both.host.inner_products(x, x[:2], parts)
    assert_close(space.inner_products(stack, stack[:2], parts), by_part, atol=1e-9)

    x[6], weights[:, :, 6] = np.nan, 0  # A source without weight is not read.
    stack = both.up(x)
    space.combine(weights, stack, stack[1:3], True, both.up(extra)[0], parts)
    both.host.combine(weights, x, x[1:3], True, extra[0], parts)
    assert_close(stack.get()[:6], x[:6], atol=rounding * abs(x[:6]).max())


def test_every_patch_fits_the_shared_memory_of_any_card():
    for half_width in range(2, 10):
        for width in (5, 17, 26, 49, 2**30):
            _, rows, columns = patch_shape(half_width, width).values()
            assert 16 * (2 * rows + 2 * half_width) * (columns + 2 * half_width) <= 48 * 1024


def compiled(text):
    """Compile for an H100 as CuPy would, and return what NVRTC says. That needs no card."""
    wheels = importlib.util.find_spec("nvidia")
    folders = wheels.submodule_search_locations if wheels else []
    # CUDA 12 has a folder for each library, and CUDA 13 has one for all.
    found = [path for own in folders for path in Path(own).glob("*/lib/libnvrtc.so.*")]
    if not found:
        is_needed = os.environ.get("CI") and sys.platform == "linux"
        (pytest.fail if is_needed else pytest.skip)("NVRTC is missing")
    ctypes.CDLL(str(next(found[0].parent.glob("libnvrtc-builtins.so.*"))))
    nvrtc = ctypes.CDLL(str(found[0]))
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    assert not nvrtc.nvrtcCreateProgram(ctypes.byref(program), text.encode(), b"k", 0, None, None)
    # Warning 177 is for a shared constant that a file does not use.
    flags = b"-std=c++17", b"-ftz=true", b"-arch=sm_90", b"-Xptxas=-v", b"-diag-suppress=177"
    status = nvrtc.nvrtcCompileProgram(program, len(flags), (ctypes.c_char_p * len(flags))(*flags))
    nvrtc.nvrtcGetProgramLogSize(program, ctypes.byref(size))
    nvrtc.nvrtcGetProgramLog(program, log := ctypes.create_string_buffer(size.value))
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))
    assert not status, log.value.decode()
    return log.value.decode()


@pytest.mark.parametrize("precision", [SINGLE, DOUBLE], ids=["single", "double"])
@pytest.mark.parametrize(
    ("file", "macros"), [("vectors", {}), ("tiles", {}), ("product", patch_shape(4, 2**30))]
)
def test_the_kernels_compile_for_a_real_card(file, macros, precision):
    log = compiled(text := kernel_text(file, precision, 256, **macros))
    assert log.count("Compiling entry function") == text.count("\nKERNEL ") >= 3
    assert "warning" not in log
    # A thread's arrays must stay in its registers.
    assert max(map(int, re.findall(r"(\d+) bytes stack frame", log))) < 32
