"""What a run will cost and what its basis can hold, found in seconds."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from pyhelium import calibration
from pyhelium.diagnostics.checks import check_input
from pyhelium.diagnostics.foreseen import foresee
from pyhelium.errors import InputError
from pyhelium.input.ranges import Varied, grid_of, inputs_of
from pyhelium.input.reader import Source, read_input
from pyhelium.input.schema import Input
from pyhelium.jobs.card_choice import engine_for
from pyhelium.jobs.cost import cost_of_single, estimate_cost
from pyhelium.jobs.headroom import find_headroom
from pyhelium.jobs.initial import check_symmetry
from pyhelium.jobs.memory import card_bytes
from pyhelium.jobs.session import Session
from pyhelium.jobs.sharing import with_common_basis
from pyhelium.jobs.stored import Request, make_requests
from pyhelium.signatures import readable

# Besides its states, a result has about so many bytes.
_SMALL_PARTS = 100_000


@readable
@dataclass(frozen=True)
class Plan:
    """What a run will cost, and what its basis can hold.

    Attributes
    ----------
    input : dict
        The input, with the basis and the wait that were chosen. `run` takes it back.
    unknowns : int
        The coefficients of all the channels, before exchange symmetry halves them.
    steps : int
        The number of time steps.
    ranks : int
        The MPI ranks that the estimates are for.
    memory_per_rank_bytes : int
        The peak memory of each.
    seconds : float
        The wall-clock time, to within about a factor of two.
    distance : float
        How far the fastest electron that the fewest photons free will travel, in bohr.
    electron_energy : float
        The energy of that electron, in hartree.
    grid_energy : float
        The highest energy that the grid represents, in hartree.
    warnings : list of str
        What can be foreseen of the run's warnings.
    single : dict or None
        If the run needs over an hour or more memory than is free: the ``unknowns``, ``steps``,
        ``memory_per_rank_bytes`` and ``seconds`` with ``basis.ionization = "single"``.
    card_bytes : int or None
        If a GPU will take the time steps, the most memory that it needs.
    points : int
        The runs of a scan or an average. The attributes above are then those of the dearest.
    total_seconds : float
        The time of all of them, one after another.
    disk_bytes : int
        The room that their results take, if the states are kept.
    """

    input: dict[str, Any]
    unknowns: int
    steps: int
    ranks: int
    memory_per_rank_bytes: int
    seconds: float
    distance: float
    electron_energy: float
    grid_energy: float
    warnings: list[str]
    single: dict[str, Any] | None = None
    card_bytes: int | None = None
    points: int = 1
    total_seconds: float = 0.0
    disk_bytes: int = 0


@readable
def plan(
    source: Source,
    overrides: Mapping[str, Any] | None = None,
    *,
    vary: Varied | None = None,
    own_basis: bool = False,
    over: str | Sequence[str] | None = None,
    count: int | Sequence[int | str] | None = None,
) -> Plan:
    """Estimate the time and the memory of a run or a sweep, in seconds and without making it.

    The estimates are for this machine, with the ranks and the threads that this call has.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.
    vary, own_basis
        Plan a scan with these arguments of `scan`.
    over, count
        Or plan a mean with these arguments of `average`.

    Returns
    -------
    Plan
        The cost, the chosen basis and the warnings.

    Raises
    ------
    InputError
        If the input is bad. The message names the key.
    """
    inputs = _inputs(source, overrides, vary, over, count)
    requests = (make_requests if own_basis else with_common_basis)(inputs)
    works, disks = zip(*map(_work_and_disk, requests), strict=True)
    request = requests[works.index(max(works))]
    with Session(request.problem.methods, inputs) as session:
        problem = session.engine.agreed(request.problem)
        engine = engine_for(problem, session.engine)
        channels, binding = problem.channels(), problem.estimated_binding()
        check_symmetry(problem, channels)
        schedule, flight = (
            problem.schedule(binding),
            problem.regime(binding).flight(problem.stepping.after),
        )
        hamiltonian = problem.hamiltonian()
        ion, machine = hamiltonian.ion, (engine.name, engine.ranks)
        warnings = check_input(problem, binding, problem.field.simple)
        warnings += foresee(problem, ion, schedule, binding)
        costs = engine.from_all(estimate_cost(problem, hamiltonian, *machine))
        cost, single = max(costs, key=lambda each: each.seconds), None
        free, _ = min(engine.from_all(find_headroom(len(engine.from_node(None)), 0)))
        if cost.seconds > calibration.PLAN_LONG_RUN or cost.memory_per_rank_bytes > free:
            chosen = request.provenance.chosen
            single = engine.on_first(lambda: cost_of_single(request.spec, chosen, *machine))
    found = Plan(
        input=problem.input,
        ranks=engine.ranks,
        distance=flight.distance,
        electron_energy=flight.energy,
        grid_energy=ion.grid_ceiling,
        warnings=warnings,
        single=None if single is None else asdict(single),
        card_bytes=card_bytes(problem, channels) if engine.card else None,
        points=len(requests),
        total_seconds=cost.seconds * sum(works) / max(works),
        disk_bytes=sum(disks),
        **asdict(cost),
    )
    return engine.agreed(found)


def _inputs(
    source: Source, overrides: Mapping[str, Any] | None, vary: Varied | None, over: Any, count: Any
) -> list[Input]:
    if over is None and count is not None:
        raise InputError("count: needs over, which says what the mean is over")
    if over is None:
        return inputs_of(source, overrides, [{}] if vary is None else grid_of(vary))
    if vary is not None:
        raise InputError("over: cannot be given with vary; plan a scan or a mean")
    from pyhelium.jobs.ensemble import counts_of, members_of  # It needs much of SciPy.

    return members_of(read_input(source, overrides), counts_of(over, count), None)[0]


def _work_and_disk(request: Request) -> tuple[float, int]:
    """A result holds the state twice, with both orders of the electrons in the full box."""
    problem = replace(request).problem
    channels, schedule = problem.channels(), problem.schedule(problem.estimated_binding())
    unknowns = channels.unknowns(problem.basis.size)
    stored = unknowns if channels.inner is None else unknowns // 2
    return float(unknowns) * len(schedule), 2 * 16 * stored + _SMALL_PARTS
