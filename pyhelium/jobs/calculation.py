"""What lies behind a `Solver`: the problem's operators, its state so far, and its records."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pyhelium.accuracy.errors import Errors
from pyhelium.accuracy.measure import Measurement
from pyhelium.analysis.bound_levels import BoundLevels
from pyhelium.analysis.cross_sections import find_cross_sections
from pyhelium.analysis.electrons.ion_states import AbsorbedWave
from pyhelium.analysis.recording.dipole_forms import Dipole, DipoleWithDerivatives
from pyhelium.analysis.recording.history import Observers, Recorder
from pyhelium.analysis.recording.pair_surface import PairRecord, PairRecorder
from pyhelium.analysis.recording.surface import Flux, SurfaceRecorder
from pyhelium.analysis.state import State
from pyhelium.analysis.symmetries import symmetry_shares
from pyhelium.analysis.yields import Yields, find_yields
from pyhelium.diagnostics import checks, measured, pulses
from pyhelium.engines.base import Engine, Space
from pyhelium.engines.packed_state import PackedState
from pyhelium.errors import CalculationError, InputError
from pyhelium.jobs import initial
from pyhelium.jobs.card_choice import engine_for
from pyhelium.jobs.cost import offering_single
from pyhelium.jobs.improve import improved_request
from pyhelium.jobs.memory import check_memory
from pyhelium.jobs.progress import Progress
from pyhelium.jobs.stored import Request
from pyhelium.model.pulse import Pulse
from pyhelium.native.library import thread_count
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.results.answers import Answers, Numerics
from pyhelium.results.checkpoint import Checkpoint, PredictorCache
from pyhelium.results.contents import Contents
from pyhelium.results.old_formats import usual_residual
from pyhelium.results.result import Result
from pyhelium.solvers.collocation import negligible_error
from pyhelium.solvers.predictor import ring_size
from pyhelium.solvers.propagation import Propagation
from pyhelium.solvers.schedule import Schedule

if TYPE_CHECKING:
    from pyhelium.analysis.electrons.pair_flux import Crossing

# A resumed run takes these from its checkpoint, whichever release chose them.
_CHOSEN = "longest_step", "tolerance", "highest_energy"
# A scan's point reuses another's first steps if they are at most this times as long as its own.
_BRANCH_SLACK = {"longest_step": 1.01, "tolerance": 1.5}
# What is absorbed is split among the states of the ion after every so many steps.
_STEPS_PER_SPLIT = 3


@dataclass(frozen=True)
class _Run:
    """The parts that exist once the initial state has been found."""

    hamiltonian: Hamiltonian  # Its zero is the initial energy.
    bound: initial.BoundStates
    binding: float  # This energy frees both electrons of the initial level.
    start: initial.Start
    propagation: Propagation
    recorder: Recorder
    absorbed_wave: AbsorbedWave
    surface: SurfaceRecorder | PairRecorder | None

    def flux(self) -> Flux | PairRecord | None:
        return self.surface.saved() if self.surface else None


class Calculation:
    def __init__(
        self,
        request: Request,
        engine: Engine,
        observers: Observers | None = None,
        progress: Progress | None = None,
        cache: initial.BoundCache | None = None,
        quiet: bool = False,
    ) -> None:
        """Nothing is computed yet. With `quiet`, warnings are kept but not logged."""
        self.problem = engine.agreed(request.problem)
        self._request = request
        self._spec, self._provenance = request.spec, engine.agreed(request.provenance)
        self.progress = progress or Progress(engine, visible=False)
        self._host, self._engine = engine, engine_for(self.problem, engine)
        self._observers = observers or Observers(None)
        self._cache, self._quiet = cache or initial.BoundCache(), quiet
        self._begun: _Run | None = None
        self._recorded = -1  # The records are complete up to this number of steps.
        self.logged = set(engine.warnings)
        for term in self.problem.expectations:
            if term.name in self._observers.functions:
                raise InputError(f"observers: {term.name} is also an expectation.name; change one")

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        with self.progress.phase("set_up"):
            channels = self.problem.channels()
            initial.check_symmetry(self.problem, channels)
            engine, chosen = self._engine, self._provenance.chosen
            with offering_single(self._spec, chosen, engine.name, engine.ranks):
                check_memory(self.problem, channels, engine)
            return self.problem.hamiltonian()

    @cached_property
    def space(self) -> Space:
        return self._engine.space(self.hamiltonian.splines, self.hamiltonian.channels)

    @property
    def propagation(self) -> Propagation:
        return self._run.propagation

    @property
    def schedule(self) -> Schedule:
        return self.propagation.schedule

    @property
    def time(self) -> float:
        return 0.0 if self._begun is None else self.propagation.time

    @property
    def next_time(self) -> float:
        return self.schedule.time(self.propagation.done + 1)

    def step(self) -> None:
        self._record()  # This is needed only if an observer failed after the last step.
        propagation, surface = self.propagation, self._run.surface
        watch = partial(surface.record, self.schedule, propagation.done) if surface else None
        propagation.advance(watch)
        if self._run.absorbed_wave.is_active and propagation.done % _STEPS_PER_SPLIT == 0:
            _, step = self.schedule.step(propagation.done - 1)
            self._run.absorbed_wave.sample(*propagation.at_hand(), step)
        self._record()

    def state_at(self, time: float) -> State:
        """Return the state now, or at a time within the next step."""
        return State(PackedState(self.space, self.propagation.state_at(time)), self._levels)

    @cached_property
    def _levels(self) -> BoundLevels:
        """The states of a run share these, so that a movie finds them once."""
        return BoundLevels(self.space, replace(self._run.hamiltonian, groups=(), zero=0.0))

    def wait_until(self, time: float) -> None:
        """Lengthen the wait after the pulses."""
        self.propagation.schedule = self.schedule.extended_to(time)
        after, given = self.schedule.after, self.problem.input
        spelt = given | {"propagation": given["propagation"] | {"after": f"{after!r} au"}}
        stepping = replace(self.problem.stepping, after=after)
        self.problem = replace(self.problem, stepping=stepping, input=spelt)
        chosen = tuple(key for key in self._provenance.chosen if key != "propagation.after")
        self._provenance = replace(self._provenance, chosen=chosen)

    def checkpoint(self, with_cache: bool) -> Checkpoint:
        """With the predictor's cache, a resumed run goes on exactly as this one would."""
        run, propagation = self._run, self.propagation
        values = {key: getattr(self.schedule, key) for key in _CHOSEN} | {
            "initial_energy": run.start.energy,
            "is_eigenstate": run.start.is_eigenstate,
            "initial_flight": {"momentum": run.start.momentum, "distance": run.start.distance},
            "steps_done": propagation.done,
            "time": propagation.time,
            "operator_applications": propagation.applications,
            "absorbed": propagation.absorbed,
            "residual": propagation.residual,
            "initial_errors": run.start.errors,
            "joints": np.array(self.schedule.joints, float),
        }
        if propagation.speed is not None:
            values["speed"] = propagation.speed
        if self.problem.basis.inner is not None:
            values["absorbed_weights"] = run.absorbed_wave.integrals.copy()
        cache = None
        if with_cache and not propagation.finished:
            cache = PredictorCache(*propagation.memory())
        history = {name: np.array(column) for name, column in run.recorder.columns.items()}
        observed, state = self._observed(), propagation.gather().copy()
        return Checkpoint(values, run.start.vector, state, history, observed, cache, run.flux())

    def restore(self, saved: Checkpoint) -> None:
        """Go on from a checkpoint, in place of starting."""
        values, observers = saved.values, self._observers
        own = {term.name for term in self.problem.expectations}
        if unknown := saved.observed.keys() - observers.functions.keys() - own:
            raise InputError(
                f"observers: the checkpoint has data of {', '.join(sorted(unknown))}, which would "
                "be lost; resume with the observers that the run began with"
            )
        start = initial.Start(saved.initial, values["initial_energy"], values["is_eigenstate"])
        start = replace(start, **values.get("initial_flight", {}))
        errors = {key: np.array(own) for key, own in values.get("initial_errors", {}).items()}
        start, chosen = replace(start, errors=errors), {key: values[key] for key in _CHOSEN}
        run = self._begin(start, chosen | {"joints": tuple(values.get("joints", ()))})
        propagation = run.propagation
        propagation.jump_to(values["steps_done"], saved.state)
        if not abs(propagation.time - values["time"]) <= 1e-6 * self.schedule.longest_taken:
            raise InputError(
                f"resume: the checkpoint is at t = {values['time']:.9g} au, but the same number of "
                f"steps leads to {propagation.time:.9g} au here; pass --overwrite to start afresh"
            )
        propagation.applications = values["operator_applications"]
        propagation.absorbed, propagation.speed = values["absorbed"], values.get("speed")
        usual = usual_residual(values["tolerance"], propagation.done)
        propagation.residual = values.get("residual", usual)
        run.absorbed_wave.integrals[:] = values.get("absorbed_weights", 0)
        if run.surface and saved.flux:
            run.surface.resume(saved.flux)
        else:  # The release that began the run kept no flux, and it is too late to start.
            self._begun = replace(run, surface=None)
        run.recorder.resume(saved.history, saved.observed)
        self._recorded = propagation.done - int(saved.history["time"][-1] < values["time"])
        for name in observers.functions:
            # One that has no data must go on returning None, or its array would be too short.
            observers.values[name] = list(saved.observed.get(name, [None]))
        # A cache from a release with another predictor does not fit, and is left out.
        if saved.cache is not None and len(saved.cache.stages) == ring_size(self.schedule.stages):
            propagation.recall(saved.cache.stages, saved.cache.fit, saved.cache.cuts)

    def branch_from(self, saved: Checkpoint) -> None:
        """Go on from another run whose field has been the same so far, if it was as accurate."""
        values, time = saved.values, saved.values["time"]
        own = replace(self.schedule, joints=(min(time, self.problem.field.end),))
        if any(values[key] > slack * getattr(own, key) for key, slack in _BRANCH_SLACK.items()):
            return
        # The flux is projected on the ion's states in the other field, so only zero carries over.
        is_nil = isinstance(saved.flux, Flux) and abs(saved.flux.waves).max() < own.tolerance
        if self._run.surface and not self._engine.agreed(is_nil):
            return
        done = min(range(len(own) + 1), key=lambda steps: abs(own.time(steps) - time))
        changed = {key: getattr(own, key) for key in (*_CHOSEN, "joints")}
        changed |= {"steps_done": done, "operator_applications": 0}
        self.restore(replace(saved, values=values | changed))

    def finish(self) -> tuple["Calculation", Result]:
        """Make the result after the last step, by a better calculation if one takes over."""
        calculation, (result, request) = self, self._analyse()
        while request is not None:
            better = Calculation(request, self._host, None, self.progress, self._cache, self._quiet)
            better.logged = self.logged
            try:
                with self.progress.phase("propagation", len(better.schedule)) as report:
                    while not better.propagation.finished:
                        better.step()
                        report(better.propagation.done)
                calculation, (result, request) = better, better._analyse()
            except (CalculationError, InputError):  # The last result stands, with its warnings.
                break
        self._log(result.warnings)
        return calculation, result

    def _analyse(self) -> tuple[Result, Request | None]:
        self._record()
        run, propagation, schedule = self._run, self.propagation, self.schedule
        space, problem, hamiltonian = self.space, self.problem, run.hamiltonian
        propagation.close()
        run.recorder.close()
        record, crossings = run.flux(), self._crossings()
        flux = crossings[0].flux if crossings else record if isinstance(record, Flux) else None
        with self.progress.phase("analysis"):
            state = PackedState(space, propagation.state_at(propagation.time))
            absorbed = propagation.absorbed, run.absorbed_wave.weights(propagation.absorbed)
            others = run.start.vector, run.binding, problem.field, propagation.time, *absorbed
            yields = find_yields(state, hamiltonian, run.bound, *others, crossings)
            if finer := initial.refined(
                run.bound, yields, problem, space, self.hamiltonian, self._cache
            ):
                yields = find_yields(state, hamiltonian, run.bound | finer, *others, crossings)
            errors = self._engine.agreed(self._measure(yields, flux))
        late = [
            *measured.check_errors(errors, problem, schedule, yields),
            *(pulses.check_depletion(yields.probability) if self._pulse else ()),
            *filter(None, [yields.probability.withheld]),
        ]
        warnings = [*self._engine.warnings, *self._check_input(), *late]
        answers = Answers(
            initial_energy=run.start.energy + problem.atom.nuclear_repulsion,
            probability=yields.probability,
            cross_section=find_cross_sections(yields.probability, self._pulse),
            populations=yields.populations,
            norm=yields.norm,
            operator_applications=propagation.applications,
            seconds=self.progress.elapsed,
            phase_seconds=dict(self.progress.seconds),
            numerics=self._numerics(),
            warnings=warnings,
            symmetries=symmetry_shares(state),
            error=errors,
        )
        contents = Contents(
            input=problem.input,
            provenance=self._provenance,
            atom=problem.atom,
            field=problem.field,
            from_eigenstate=run.start.is_eigenstate,
            answers=self._engine.agreed(answers),
            history=run.recorder.history(),
            observed=self._observed(),
            ion=hamiltonian.ion,
            state=state,
            continuum=yields.continuum,
            flux=flux,
            pairs=self._engine.agreed(yields.pairs[0].pruned()) if yields.pairs else None,
        )
        return Result.of(contents), self._improved(errors, yields)

    def _observed(self) -> dict[str, Any]:
        measured = {name: np.array(own) for name, own in self._run.recorder.observed.items()}
        return self._observers.arrays() | measured

    def _crossings(self) -> list["Crossing"]:
        """Go back through the record of the full box."""
        run = self._run
        if not isinstance(run.surface, PairRecorder):
            return []
        from pyhelium.jobs.pairs import find_crossings  # It needs much of SciPy.

        given = self.problem, run.hamiltonian, self.schedule, run.binding, run.surface
        return find_crossings(*given, self._engine, self.progress)

    def _measure(self, yields: Yields, flux: Flux | None) -> Errors:
        run, problem = self._run, self.problem
        level = run.start.vector
        if not run.start.is_eigenstate:
            levels = run.bound[problem.initial_family]
            level = levels.embed(0, self.space.rows)
        absorbed = run.start.is_eigenstate * run.absorbed_wave.rate(level) * self.time
        survival = float(min(run.recorder.columns["initial_population"]))
        recorded = run.propagation.residual, absorbed, survival, flux
        found = Measurement(
            problem, run.hamiltonian, self.schedule, yields, level, run.binding, *recorded
        )
        return found.errors(run.start.errors)

    def _improved(self, errors: Errors, yields: Yields) -> Request | None:
        """Observers are shown one run only, and a wait that was lengthened is the user's own."""
        if self._observers.functions or self.schedule.stops:
            return None
        per_step = self.propagation.applications / len(self.schedule)
        found = errors, yields, self.problem, self.schedule, per_step
        return self._engine.on_first(lambda: improved_request(self._request, *found))

    @property
    def _run(self) -> _Run:
        if self._begun is None:
            start, saved = None, self.problem.initial.file
            if saved is not None:
                start = initial.start_from_file(saved, self.space, self.hamiltonian)
            self._begun = self._begin(start, {})
        return self._begun

    def _begin(self, start: initial.Start | None, chosen: dict[str, Any]) -> _Run:
        """Find the bound states, and start from the initial level unless `start` is given."""
        problem, space, hamiltonian = self.problem, self.space, self.hamiltonian
        with self.progress.phase("bound_states", len(space.channels.families)) as report:
            bound = initial.find_bound_states(problem, space, hamiltonian, self._cache, report)
        levels = bound[problem.initial_family]
        start = start or initial.start_from_level(problem, space, levels)
        binding = -float(levels.energies[problem.initial.level])
        limits = binding, start.highest_energy, start.tolerance
        schedule = replace(self._engine.on_first(lambda: problem.schedule(*limits)), **chosen)
        shifted = replace(hamiltonian, zero=start.energy)
        propagation = Propagation(space, shifted, schedule, start.vector, start.is_eigenstate)
        propagation.absorbed = start.absorbed
        negligible = negligible_error(space.splines, schedule.tolerance)
        basis, light = (space.splines, space.channels), (problem.gauge, problem.gauge_zone)
        dipole = (
            DipoleWithDerivatives(*basis, problem.atom, problem.field, *light)
            if problem.all_dipoles
            else Dipole(*basis)
        )
        recorder = Recorder(
            space,
            hamiltonian,
            start.vector,
            negligible,
            problem.field,
            dipole,
            problem.expectations,
        )
        absorbed_wave = AbsorbedWave(space, problem.atom, hamiltonian.ion, problem.absorber)
        surface: SurfaceRecorder | PairRecorder | None = None
        if problem.records_pairs:
            surface = PairRecorder(space, problem.spheres, schedule.stages)
        elif (radius := problem.surface) is not None:
            surface = SurfaceRecorder(space, shifted, radius, *light, problem.lit_axes == [2])
        if surface is not None:
            surface.start(start.vector, start.absorbed)
        self._begun = _Run(
            shifted, bound, binding, start, propagation, recorder, absorbed_wave, surface
        )
        self._log(self._check_input())
        return self._begun

    def _record(self) -> None:
        """Add the present to the records, if it is one of the history's times and is not there."""
        done, time = self.propagation.done, self.time
        if done > self._recorded and self.schedule.is_sampled(done):
            if self._observers.functions:
                self._observers.record(time, self.state_at(time))
            absorbed, at_hand = self.propagation.absorbed, self.propagation.at_hand()
            self._run.recorder.record(self.schedule, done, absorbed, *at_hand)
        self._recorded = done

    @property
    def _pulse(self) -> Pulse | None:
        """The pulse, if cross sections are defined for this run."""
        return self.problem.field.simple if self._run.start.is_eigenstate else None

    def _check_input(self) -> list[str]:
        start, schedule = self._run.start, self.schedule
        reach = start.distance + start.momentum * schedule.time(len(schedule))
        return [
            *checks.check_input(self.problem, self._run.binding, self._pulse),
            *checks.check_saved_wave(self.problem, reach),
        ]

    def _log(self, warnings: list[str]) -> None:
        """Log the warnings that have not been logged yet."""
        new = [warning for warning in warnings if warning not in self.logged]
        self.logged.update(new)
        self._engine.warn([] if self._quiet else new)

    def _numerics(self) -> Numerics:
        schedule = self.schedule
        return Numerics(
            engine=self._engine.name,
            ranks=self._engine.ranks,
            threads=thread_count(),
            unknowns=self.space.channels.unknowns(self.space.splines.size),
            stages=schedule.stages,
            steps=len(schedule),
            step=schedule.longest_step,
            tolerance=schedule.tolerance,
            highest_energy=schedule.highest_energy,
            residual=self.propagation.residual,
            card=self._engine.card,
        )
