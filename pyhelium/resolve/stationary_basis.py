"""Choose the basis for the jobs that do not propagate: resonances, spectra, rates and limits in l.

Where their waves decay, the grid is exponential, and a large box costs few splines.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Indices, Reals
from pyhelium.basis import grids
from pyhelium.errors import InputError
from pyhelium.estimates.axial import axial_limits
from pyhelium.estimates.levels import LEVEL_TAIL, level_extent, outer_shell, shell_extent
from pyhelium.input.reader import read_input
from pyhelium.input.schema import Input
from pyhelium.model.atom import Atom
from pyhelium.resolve.auto_basis import filled
from pyhelium.resolve.target import check_continuum, initial_symmetry, make_atom
from pyhelium.solvers.binding import find_binding

_INNER_KEYS = "ionization", "r_inner", "l_inner_max", "l_corner_max"
_HEAVY, _TIGHT = 1.01, 0.8


@dataclass(frozen=True)
class Ionization:
    """What a field has to do to free an electron of the initial level."""

    potential: float
    field: float
    photon_energy: float = 0.0  # It is zero for a static field.

    @classmethod
    def of(cls, spec: Input, field: float, photon_energy: float) -> "Ionization":
        atom = make_atom(spec)
        binding = find_binding(atom, initial_symmetry(spec), spec.initial.level or 0)
        least = calibration.LEAST_POTENTIAL * 2 * atom.energy_scale
        return cls(max(atom.ionization_potential(binding), least), field, photon_energy)

    @property
    def photons(self) -> int:
        return math.ceil((self.potential + self.ponderomotive) / self.photon_energy)

    @property
    def excess(self) -> float:
        """The energy of the slowest electrons that the wave frees."""
        return self.photons * self.photon_energy - self.potential - self.ponderomotive

    @property
    def spare_photons(self) -> int:
        """The further blocks and angular momenta that a strong wave needs."""
        strength = self.ponderomotive * self.photons / self.photon_energy
        return int(calibration.FLOQUET_SPARE * math.sqrt(strength))

    @property
    def ponderomotive(self) -> float:
        return (self.field / self.photon_energy) ** 2 / 4


def for_resonances(spec: Input, total_l: int, energy: float, count: int) -> Input:
    atom = make_atom(spec)
    shell, charge = atom.shell_above(energy), _outer_charge(atom)
    outer = charge / math.sqrt(
        2 * atom.reduced_mass * (atom.potential.level(shell) - energy) + 1e-12
    )
    outer = min(max(outer, total_l) + count + 1, calibration.SCALED_HIGHEST_SHELL + total_l)
    radius = max(shell_extent(outer, charge), 2 * shell_extent(shell, atom.tightness))
    growth = min(calibration.SCALED_GROWTH, calibration.SCALED_GROWTH_BY_SHELL / outer)
    l_max = max(calibration.SCALED_L_MAX, total_l + shell + calibration.SCALED_SPARE_L)
    return _with_box(
        _with_axial_l(_full_box(spec), "resonances", total_l), radius, growth, l_max, total_l
    )


def for_response(spec: Input) -> Input:
    atom, total_l = make_atom(spec), initial_symmetry(spec).total_l + 1
    radius = max(_series_radius(atom), 2 * _initial_extent(spec))
    l_max = max(calibration.SCALED_L_MAX, total_l + calibration.SCALED_SPARE_L)
    growth = calibration.SCALED_GROWTH if atom.is_round else calibration.AXIAL_GROWTH
    spec = _with_axial_l(_full_box(spec), "response", total_l)
    return _with_box(spec, radius, growth, l_max, total_l)


class Band(NamedTuple):
    """The basis for some photon energies. An open boundary goes on from its box to `wall`."""

    places: Indices
    spec: Input
    wall: float
    growth: float


def for_photoionization(spec: Input, photon_energy: Reals) -> Iterator[Band]:
    """Slow electrons need a large box and fast ones a fine grid, so each band has its own basis."""
    atom, symmetry, spec = make_atom(spec), initial_symmetry(spec), _full_box(spec)
    check_continuum(atom, "photoionization")
    binding = find_binding(atom, symmetry, spec.initial.level or 0)
    # This is the fastest electron's energy, in units of the ion's binding energy.
    excess = np.maximum((binding - photon_energy) / atom.ion_energy + 1, 0.1)
    (first, second), extent = calibration.BAND_EDGES, _initial_extent(spec)
    numbers = np.where(excess < first, 0, 1 + np.ceil(np.log2(np.maximum(excess / second, 1))))
    total_l = symmetry.total_l + 1
    l_max = max(calibration.SCALED_L_MAX, total_l + calibration.SCALED_SPARE_L)
    charge, r_inner, l_inner = atom.ion_charge, *calibration.BAND_INNER_REGION
    if not atom.is_round:  # The ion must have the same l beside every outgoing electron.
        l_inner = l_max = spec.basis.l_max or max(axial_limits(atom).ion, total_l + 2)
        limits = {f"basis.{key}": None for key in _INNER_KEYS}
        spec = read_input(spec.as_dict(), limits | {"basis.l_max": l_max})
    l_inner += calibration.RECOIL_L * atom.is_light
    for number in np.unique(numbers).astype(int).tolist():
        (places,), own = np.nonzero(numbers == number), spec
        radius = calibration.BAND_RADII[min(number, len(calibration.BAND_RADII) - 1)] / charge
        radius = max(radius, extent / calibration.MATCHING_ZONES[1][1])
        if number == 0:
            corner = (spec.basis.l_max or l_max) + total_l
            inner = "single", r_inner * (1 + symmetry.lowest_l) / charge, l_inner, corner
            own = filled(spec, {f"basis.{k}": v for k, v in zip(_INNER_KEYS, inner, strict=True)})
        growth, top = calibration.SCALED_GROWTH, -atom.ion_energy * excess[places].max()
        momentum = math.sqrt(2 * atom.reduced_mass * top + 2 * charge**2 / calibration.BAND_CORE)
        turn = calibration.BAND_PHASE / momentum / growth
        own = _with_box(own, radius, growth, l_max, total_l, turn)
        # Above double ionization no series of resonances is left to hold.
        has_series = excess[places].min() < 1
        wall = max(_series_radius(atom) * has_series, calibration.BAND_WALL * radius)
        yield Band(places, own, wall, calibration.BAND_GROWTHS[min(number, 1) if has_series else 2])


def for_limit(spec: Input, total_l: int, shells: int, has_every_l: bool = True) -> Input:
    """Each l must have its own share of the energy right, which takes a fine grid.

    Without `has_every_l`, this is for a target whose levels may be of any size.
    """
    radius = 1.5 * level_extent(make_atom(spec), shells)
    least = calibration.LIMIT_L_MAX if has_every_l else calibration.SCALED_L_MAX
    l_max = max(least, total_l + calibration.SCALED_SPARE_L)
    growth = calibration.LIMIT_GROWTH if spec.is_round else calibration.AXIAL_LIMIT_GROWTH
    spec = _with_axial_l(_full_box(spec) if has_every_l else spec, "levels", total_l)
    return _with_box(spec, radius, growth, l_max, total_l)


def for_rate(spec: Input, ionization: Ionization) -> Input:
    atom, symmetry = make_atom(spec), initial_symmetry(spec)
    extent, turn = _initial_extent(spec), None
    if omega := ionization.photon_energy:
        radius = max(_wave_radius(atom, ionization), 1.5 * extent)
        waves = ionization.photons + 2 + ionization.spare_photons
    else:
        # The electron leaves the barrier at Ip/F. A weaker field than this leaves no trace of it.
        momentum = math.sqrt(2 * ionization.potential)
        field = max(ionization.field, momentum**3 / calibration.STATIC_WEAKEST)
        turn = ionization.potential / field
        radius = max(extent, turn + (calibration.STATIC_DECAY / math.sqrt(field)) ** (2 / 3))
        waves = math.ceil(calibration.STATIC_WAVES * math.sqrt(momentum * turn)) + 4
    total_l_max = spec.basis.total_l_max or symmetry.total_l + waves
    # The ion stays in its ground state, unless the photons reach the doubly excited states.
    highest = atom.ion_energy - ionization.potential + (ionization.photons * omega if omega else 0)
    ion_stays = not symmetry.lowest_l and highest < atom.ion_energy / 2
    # A light nucleus or strong screening leaves an ion that the inner region would not hold.
    ion_stays &= atom.mobility < _HEAVY and -atom.ion_energy > _TIGHT * atom.energy_scale
    inner_l, corner_l = calibration.RATE_INNER_L
    if not atom.is_round:
        # A field across the axis mixes every Λ, but a few hold nearly all of the wave.
        spec, ion_stays = (
            _with_axial_l(spec, "rate", total_l_max - calibration.SCALED_SPARE_L),
            False,
        )
        total_l_max = min(total_l_max, calibration.AXIAL_RATE_M + abs(symmetry.total_m))
    if (spec.basis.ionization or ("single" if ion_stays else "double")) == "single":
        inner = calibration.RATE_INNER_RADIUS * (1 if ion_stays else 2) / atom.tightness
        chosen = zip(_INNER_KEYS, ("single", inner, inner_l, corner_l), strict=True)
        spec = filled(spec, {f"basis.{key}": value for key, value in chosen})
    l_max = max(total_l_max + inner_l, corner_l)
    growth = calibration.RATE_GROWTH if atom.is_round else calibration.AXIAL_GROWTH
    return _with_box(spec, radius, growth, l_max, total_l_max, turn)


def _wave_radius(atom: Atom, ionization: Ionization) -> float:
    """Hold the last closed block's levels, and the first open block's wave until it has decayed.

    A larger box would cost iterations, as the coupling F r grows with it.
    """
    excess, omega = ionization.excess, ionization.photon_energy
    margin = calibration.POTENTIAL_ERROR * ionization.potential
    closed, opened = (math.sqrt(2 * max(gap - margin, 1e-9)) for gap in (omega - excess, excess))
    shell = max(atom.outer_charge, 0) / closed
    reach = max((2 * shell + LEVEL_TAIL) / closed, calibration.OPEN_WAVE_DECAY / opened)
    return min(reach, _series_radius(atom))


def _outer_charge(atom: Atom) -> float:
    charge = 0 if atom.debye_length else atom.outer_charge
    return atom.reduced_mass * max(charge, calibration.SCALED_LEAST_CHARGE)


def _initial_extent(spec: Input) -> float:
    atom = make_atom(spec)
    return level_extent(atom, outer_shell(atom, initial_symmetry(spec), spec.initial.level or 0))


def _series_radius(atom: Atom) -> float:
    shell = calibration.SCALED_SERIES_SHELL if atom.is_round else calibration.AXIAL_SERIES_SHELL
    return shell_extent(shell, atom.reduced_mass * max(atom.outer_charge, 0.5))


def _with_axial_l(spec: Input, job: str, total_l: int) -> Input:
    """Fill in the limits on l for a target that is not round."""
    if spec.is_round:
        return spec
    limits, (fewer, pair) = axial_limits(make_atom(spec)), calibration.AXIAL_L[job]
    l_max = max(limits.l_max - fewer, 2 * math.ceil((total_l + calibration.SCALED_SPARE_L) / 2))
    keys = {"l_max": l_max, "l_inner_max": limits.lower, "l_corner_max": limits.lower + pair}
    if spec.basis.ionization == "single":
        keys["l_inner_max"] = limits.ion
    return filled(spec, {f"basis.{key}": value for key, value in keys.items()})


def _full_box(spec: Input) -> Input:
    if not (spec.is_round or spec.basis.ionization == "single"):
        return spec  # Its limits on the two l are meant for the full box.
    return read_input(spec.as_dict(), {f"basis.{key}": None for key in _INNER_KEYS})


def _with_box(
    spec: Input,
    radius: float,
    growth: float,
    l_max: int,
    total_l_max: int,
    turn: float | None = None,
) -> Input:
    """Fill in the basis, with a spacing of `growth` × r that is constant from `turn` on.

    Scaling takes the place of an absorber, so that is removed.
    """
    given = {key: value for key, value in spec.as_dict().items() if key != "absorber"}
    spec = read_input(given, {"basis.boundary": None})
    basis, atom = spec.basis, make_atom(spec)
    chosen: dict[str, Any] = {"l_max": l_max, "total_l_max": total_l_max}
    if basis.breakpoints is None and None in (basis.r_max, basis.splines):
        if (basis.grid or basis.linear_from) and basis.splines is None:
            raise InputError("basis.splines: give it with a grid of your own, or remove that grid")
        radius = basis.r_max or min(float(f"{radius:.3g}"), atom.potential.known_radius)
        turn = min(radius, float(f"{turn or radius:.3g}"))
        if not (basis.grid or basis.linear_from):
            chosen |= {"grid": "exponential"} if turn == radius else {"linear_from": turn}
        intervals = grids.intervals_for_growth(radius, atom.tightness, turn, growth)
        chosen |= {"r_max": radius, "splines": intervals + basis.order - 1}
    return filled(spec, {f"basis.{key}": value for key, value in chosen.items()})
