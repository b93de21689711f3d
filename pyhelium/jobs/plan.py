"""What a run will cost and what its basis can hold, found in seconds."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pyhelium import calibration
from pyhelium.diagnostics.checks import check_input
from pyhelium.diagnostics.foreseen import foresee
from pyhelium.input.reader import Source, read_input
from pyhelium.jobs.cost import cost_of_single, estimate_cost
from pyhelium.jobs.headroom import find_headroom
from pyhelium.jobs.initial import check_symmetry
from pyhelium.jobs.memory import card_bytes
from pyhelium.jobs.session import Session
from pyhelium.jobs.stored import make_request
from pyhelium.signatures import readable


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
        With ``solver.engine = "gpu"``, the most memory that the card needs.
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


@readable
def plan(source: Source, overrides: Mapping[str, Any] | None = None) -> Plan:
    """Estimate the time and the memory of a run, in seconds and without making it.

    The estimates are for this machine, with the ranks and the threads that this call has.

    Parameters
    ----------
    source : str, os.PathLike or mapping
        The input, as for `run`.
    overrides : mapping, optional
        New values by their dotted keys, as for `run`.

    Returns
    -------
    Plan
        The cost, the chosen basis and the warnings.

    Raises
    ------
    InputError
        If the input is bad. The message names the key.
    """
    given = read_input(source, overrides)
    request = make_request(given)
    with Session(request.problem.methods, given) as session:
        engine, problem = session.engine, session.engine.agreed(request.problem)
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
        **asdict(cost),
    )
    return engine.agreed(found)
