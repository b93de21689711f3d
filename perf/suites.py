"""What each suite measures. Each gives the contents of one JSON file."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, astuple, dataclass, replace
from functools import cached_property
from itertools import starmap
from statistics import mean, median

import inputs
from inputs import Input, changed, enlarged
from launch import Figures, Launcher

ON_PETSC = {"engine": "petsc"}


@dataclass
class Suites:
    launcher: Launcher
    layouts: list[tuple[int, int]]  # ranks and threads
    quick: bool

    def phases(self) -> Figures:
        """Whole runs by phase, beside what `pyhelium plan` expects."""
        small = {
            name: self._whole(inputs.case(name, self.quick), self._threads)
            for name in ["medium", "two_photon", "one_photon", "gaussian"][: 1 if self.quick else 4]
        }
        pulse = self._paper if self.quick else {"pulse": self._paper["pulse"]}
        large = {"paper": self._paper_run, "its pulse alone": self._whole(pulse, self._threads)}
        return {"runs": large | small}

    def kernels(self) -> Figures:
        """The product and the preconditioner, beside DGEMM and the memory's bandwidth."""
        return {"runs": [self._kernels(threads) for threads in sorted({1, self._threads})]}

    def methods(self) -> Figures:
        """The default and the paper's method, on one thread."""
        given = inputs.case("medium", self.quick)
        # The default's run is so short that it is timed several times, on both sides of the other.
        rounds = range(1 if self.quick else 5)
        short = [self._run("whole", given=given) for _ in rounds]
        slow = self._run("whole", given=changed(given, **inputs.PAPERS_METHOD))
        short += [self._run("whole", given=given) for _ in rounds]
        middle = sorted(short, key=lambda run: run["run_seconds"])[len(short) // 2]
        return {"runs": {"default": middle, "the paper's": slow}}

    def strong(self) -> Figures:
        """The same steps of the paper's case, and a 1 fs run, on each layout in turn."""
        short = changed(self._paper, pulse={} if self.quick else {"duration": "1 fs"})
        # Several ranks are timed with each of the two linear solvers.
        ways = [(*at, {}) for at in self.layouts]
        ways += [(*at, {"krylov": "own"}) for at in self.layouts if at[0] > 1]

        def whole(ranks: int, threads: int, solver: Input) -> Figures:
            return self._run("whole", ranks, threads, given=changed(short, solver=solver))

        rounds = range(1 if self.quick else 3)
        steps = _by_way([[self._replay(*at, solver=own) for *at, own in ways] for _ in rounds])
        *wholes, copies = _by_way([[*starmap(whole, ways), self._at_once(short)] for _ in rounds])
        return {
            "runs": [
                {key: step[0][key] for key in ("ranks", "threads", "engine")}
                | solver
                | {
                    "peak_bytes": runs[0]["peak_bytes"],
                    "time steps": _speed_up(steps[0], step, lambda run: run["step_seconds"]),
                    "bound states": _speed_up(
                        wholes[0], runs, lambda run: run["phase_seconds"]["bound_states"]
                    ),
                    "a whole run": _speed_up(wholes[0], runs, lambda run: run["run_seconds"]),
                }
                for (*_, solver), step, runs in zip(ways, steps, wholes, strict=True)
            ],
            "independent runs": _speed_up(wholes[0], copies, lambda run: run["run_seconds"]),
        }

    def weak(self) -> Figures:
        """A quarter of the paper's unknowns for each core."""
        sizes = [enlarged(self._paper, ranks * threads / 4) for ranks, threads in self.layouts]
        return {"runs": [self._filled(s, *at) for s, at in zip(sizes, self.layouts, strict=True)]}

    def growth(self) -> Figures:
        """Steps in a full box, by splines and by l_max; and whole runs by duration."""
        paper, threads, last = self._paper, self._threads, 2 if self.quick else None
        splines = [enlarged(paper, times) for times in (0.3, 1, 3, 10)[:last]]
        waves = [changed(paper, basis={"l_max": l_max}) for l_max in (2, 3, 5, 7, 9)[:last]]
        few = {"r_max": None, "splines": None, "l_max": 2, "total_l_max": 2}
        durations = [0.05, 0.1] if self.quick else [0.5, 1, 2, 4]
        pulses = [
            changed(
                paper,
                basis={} if self.quick else few,
                pulse={"duration": f"{fs} fs"},
                propagation={"after": f"{fs / 4} fs"},
            )
            for fs in durations
        ]
        return {
            "splines": [each["basis"] | self._filled(each, 1, threads) for each in splines],
            "l_max": [each["basis"] | self._filled(each, 1, threads) for each in waves],
            "duration": [
                {"duration_fs": fs} | self._whole(each, threads)
                for fs, each in zip(durations, pulses, strict=True)
            ],
        }

    def model(self) -> Figures:
        """A model of many cores, and its counts beside the messages that are really sent."""
        import model
        from counts import Problem

        paper, tiny = self._paper, changed(inputs.paper(quick=True), solver=ON_PETSC)
        kernels, least = self._kernels(1), self._filled(tiny, 1, 1)
        rates, by_ksp = (
            model.calibrate(Problem(paper), kernels, steps, least, kernels["bytes_per_second"])
            for steps in (self._replay(1, 1), self._replay(1, 1, solver=ON_PETSC))
        )
        cases = {"the paper's case": paper, "10 times its unknowns": enlarged(paper, 10)}
        if not self.quick:
            waves = {"l_max": 9, "total_l_max": 5}
            cases["and l_max 9, L ≤ 5"] = changed(enlarged(paper, 10), basis=waves)
        cores = [1, 2, 8, 32, 128, 512, 2048, 10_000]
        small = changed(paper, basis={"l_max": 2, "total_l_max": 2, "splines": 150, "r_max": 150})
        checks = []
        for ranks in [3] if self.quick else [2, 3, 5, 8, 16]:
            counts = Problem(small).count(ranks)
            request = {"given": small, "cuts": astuple(counts.cuts), "dtype": "complex64"}
            logged = self.launcher.probe("traffic", ranks, crowded=True, **request)
            counted = counts.first_sweep(Problem(small).schedule.stages)
            checks += [
                {"ranks": ranks, "of": name, "logged": logged[name], "counted": count}
                for name, count in counted.items()
            ]
        problems = {name: Problem(given) for name, given in cases.items()}
        found = {name: model.best_layouts(each, rates, cores) for name, each in problems.items()}
        found["that under KSP"] = model.best_layouts([*problems.values()][-1], by_ksp, cores)
        return {
            "note": "a model, and not a measurement",
            "network": model.NETWORK,
            "rates": asdict(rates),
            "rates under KSP": asdict(by_ksp),
            "checks": checks,
            "cases": found,
        }

    def machine(self, threads: int | None = None) -> Figures:
        size = 100 if self.quick else 2000
        return self.launcher.probe("machine", 1, threads or self._threads, size=size)

    @property
    def _threads(self) -> int:
        return max(threads for _, threads in self.layouts)

    @property
    def _paper(self) -> Input:
        return changed(inputs.paper(self.quick), pulse={"duration": "0.2 fs"} if self.quick else {})

    @cached_property
    def _paper_run(self) -> Figures:
        return self._whole(self._paper, self._threads, snapshots=True)

    def _run(self, probe: str, ranks: int = 1, threads: int = 1, **request: object) -> Figures:
        folder = str(self.launcher.scratch)
        return self.launcher.probe(probe, ranks, threads, folder=folder, **request)

    def _whole(self, given: Input, threads: int, snapshots: bool = False) -> Figures:
        planned = self.launcher.probe("plan", 1, threads, given=given)
        return self._run("whole", 1, threads, given=given, snapshots=snapshots) | {"plan": planned}

    def _at_once(self, given: Input) -> Figures:
        """Fill the cores with copies of a run on the first layout, and give the time for each.

        They never wait for each other, so their gain is about the most that the machine allows.
        """
        ranks, threads = self.layouts[0]
        count = max(1, self._threads // (ranks * threads))

        def seconds(copy: int) -> float:
            folder = self.launcher.scratch / f"copy_{copy}"
            folder.mkdir(exist_ok=True)
            own = replace(self.launcher, scratch=folder)
            found = own.probe("whole", ranks, threads, folder=str(folder), given=given)
            return found["run_seconds"]

        with ThreadPoolExecutor(count) as pool:
            return {"run_seconds": mean(pool.map(seconds, range(count))) / count}

    def _from_snapshots(self, probe: str, ranks: int, threads: int, **request: object) -> Figures:
        steps = self._paper_run["steps"]  # that run leaves them
        return self._run(probe, ranks, threads, **{"given": self._paper} | request) | {
            "steps": steps
        }

    def _kernels(self, threads: int) -> Figures:
        return self._from_snapshots("kernels", 1, threads) | self.machine(threads)

    def _replay(self, ranks: int, threads: int, **tables: Input) -> Figures:
        request = {"given": changed(self._paper, **tables), "steps": 1 if self.quick else 4}
        return self._from_snapshots("replay", ranks, threads, **request)

    def _filled(self, given: Input, ranks: int, threads: int) -> Figures:
        return self.launcher.probe("filled", ranks, threads, given=given, steps=1)


def _by_way(rounds: list[list[Figures]]) -> list[list[Figures]]:
    return [list(runs) for runs in zip(*rounds, strict=True)]


def _speed_up(
    base: list[Figures], runs: list[Figures], seconds: Callable[[Figures], float]
) -> Figures:
    """A shared machine's speed drifts, so only runs of one round are compared."""
    ratios = [seconds(first) / seconds(run) for first, run in zip(base, runs, strict=True)]
    return {"seconds": list(map(seconds, runs)), "ratios": ratios, "speed_up": median(ratios)}
