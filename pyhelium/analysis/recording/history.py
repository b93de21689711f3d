"""What is followed in time: the built-in quantities, and the user's own observers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np

from pyhelium.analysis.recording.dipole_forms import Dipole, Expectations, Groups
from pyhelium.analysis.state import State
from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import InputError
from pyhelium.model.field import Field
from pyhelium.model.terms import UserTerm
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.user_terms import user_part
from pyhelium.signatures import readable
from pyhelium.solvers.schedule import Ahead, Schedule

Observer = Callable[[float, State], Any]

COLUMNS = "time", "norm", "initial_population", "dipole"
VECTORS = "electric_field", "vector_potential", "dipole", "velocity", "acceleration"


@readable
@dataclass(frozen=True)
class History:
    """A run in time: at its start, and after each step, or after every few if they are very short.

    Attributes
    ----------
    time : numpy.ndarray
        In atomic units, from the start of the first pulse. The other arrays have its length.
    electric_field, vector_potential : numpy.ndarray
        The z components, in atomic units.
    norm : numpy.ndarray
        ⟨ψ|ψ⟩, which only an absorber lowers.
    initial_population : numpy.ndarray
        The probability of the initial state. It depends on the gauge while the field is on.
    dipole : numpy.ndarray
        ⟨z1 + z2⟩, in bohr.
    velocity, acceleration : numpy.ndarray or None
        The first and the second derivative of `dipole` in time, in atomic units, each from its own
        operator. They are None unless ``propagation.all_dipoles`` holds.
    electric_field_xyz, vector_potential_xyz, dipole_xyz : numpy.ndarray
        The whole vectors, as [time, axis].
    velocity_xyz, acceleration_xyz : numpy.ndarray or None
        Likewise.
    """

    time: Reals
    electric_field: Reals
    vector_potential: Reals
    norm: Reals
    initial_population: Reals
    dipole: Reals
    velocity: Reals | None = None
    acceleration: Reals | None = None
    _: KW_ONLY
    electric_field_xyz: Reals
    vector_potential_xyz: Reals
    dipole_xyz: Reals
    velocity_xyz: Reals | None = None
    acceleration_xyz: Reals | None = None


def history_of(columns: Mapping[str, Reals]) -> History:
    """Make the history from columns that have each vector whole, or only along z."""
    whole = {
        name: as_vectors(columns.get(f"{name}_xyz", columns[name]))
        for name in VECTORS
        if name in columns
    }
    along_z = {name: vectors[:, 2].copy() for name, vectors in whole.items()}
    return History(**{**columns, **along_z, **{f"{name}_xyz": v for name, v in whole.items()}})


def as_vectors(column: Reals) -> Reals:
    """Files before format 5 have only z components."""
    return column if column.ndim == 2 else np.c_[np.zeros((len(column), 2)), column]


class Recorder:
    """Measures the built-in quantities, none of which depends on the state's overall phase."""

    def __init__(
        self,
        space: Space,
        hamiltonian: Hamiltonian,
        initial: Complexes,
        negligible: float,
        field: Field,
        dipole: Dipole,
        expectations: Sequence[UserTerm] = (),
    ) -> None:
        self._names = "time", "norm", "initial_population", *dipole.names
        self.columns: dict[str, list[Any]] = {name: [] for name in self._names}
        self._field, self._light = field, Ahead(partial(_potential_and_field, field), np.zeros(1))
        self._initial = self._bra = PackedState(space, initial)
        self.observed: dict[str, list[float]] = {own.name: [] for own in expectations}
        parts = (user_part(own, space.channels.frame) for own in expectations)
        operators: list[Groups] = [hamiltonian.overlap.groups, *dipole.operators]
        operators += [[part.terms(space.splines, space.channels)] for part in parts]
        self._dipole, self._measure = dipole, Expectations(space.channels, operators, negligible)

    def record(
        self, schedule: Schedule, done: int, absorbed: float, state: PackedState, work: Complexes
    ) -> None:
        """The state may be on the stepper's own rows, and `work` is a stack of vectors like it.

        The initial state's population is a share of the norm plus `absorbed`, as in `yields.py`.
        """
        space, (light,) = state.space, self._light(schedule, done)
        if self._bra.space is not space:
            self._bra = self._initial.moved_to(space)
        shares = self._measure.own_share(
            state, work, [1, *self._dipole.coefficients(light[0]), *[1] * len(self.observed)]
        )
        # The initial state comes second, where its many zeros are passed over.
        overlap = space.own_products(work[:1], self._bra.vector[None])[0]
        sums = space.engine.sum(np.concatenate([overlap, shares]))
        survival, norm = abs(sums[0]) ** 2, sums[1].real
        end = 2 + len(self._dipole.operators)
        of_dipole, own = sums[2:end].real, sums[end:].real
        vectors = self._dipole.vectors(light, of_dipole, norm)
        for column, value in zip(self.observed.values(), own.tolist(), strict=True):
            column.append(value)
        values = schedule.time(done), norm, survival / (norm + absorbed), *vectors
        for name, value in zip(self._names, values, strict=True):
            self.columns[name].append(value)

    def close(self) -> None:
        """Let go of the stepper's rows."""
        self._bra = self._initial

    def resume(self, saved: Mapping[str, Reals], observed: Mapping[str, Reals]) -> None:
        self.observed = {name: list(observed[name]) for name in self.observed}
        self.columns = {k: list(as_vectors(v) if k in VECTORS else v) for k, v in saved.items()}

    def history(self) -> History:
        columns = {name: np.array(values) for name, values in self.columns.items()}
        columns["electric_field"] = self._field.electric_field_xyz(columns["time"])
        columns["vector_potential"] = self._field.vector_potential_xyz(columns["time"])
        return history_of(columns)


def _potential_and_field(field: Field, t: Reals) -> Reals:
    return np.stack([field.vector_potential_xyz(t), field.electric_field_xyz(t)], axis=1)


class Observers:
    """The user's functions of the time and the state, with what each has returned so far."""

    def __init__(self, functions: Mapping[str, Observer] | None) -> None:
        functions = {} if functions is None else functions
        if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
            raise InputError('observers: give named functions, as in {"name": lambda t, state: 1}')
        for name in functions:
            if not (isinstance(name, str) and name.isidentifier()):
                raise InputError(f"observers: the name {name!r} must be a Python identifier")
        self.functions = dict(functions)
        self.values: dict[str, list[Any]] = {name: [] for name in functions}

    def record(self, time: float, state: State) -> None:
        """Call all the observers. If one fails, nothing is kept of this call."""
        found = {name: function(time, state) for name, function in self.functions.items()}
        for name, value in found.items():
            found[name] = value if value is None else np.array(value)
            kinds = [_kind(each) for each in (found[name], *self.values[name][:1])]
            if "other" in kinds or kinds[0] != kinds[-1]:
                raise InputError(
                    f"observers: {name} must return numbers of one shape every time, or always "
                    f"None, but at t = {time:.6g} it gave {value!r:.80}"
                )
        for name, value in found.items():
            self.values[name].append(value)

    def arrays(self) -> dict[str, Any]:
        """Return the values as arrays along time. An observer that returns None gets no array."""
        kept = {name: values for name, values in self.values.items() if values[0] is not None}
        return {name: np.array(values) for name, values in kept.items()}


def _kind(value: Any) -> object:
    if value is None:
        return None
    return np.shape(value) if np.asarray(value).dtype.kind in "biufc" else "other"
