"""What each suite measures. Each gives the contents of one JSON file."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from statistics import mean, median

import inputs
from inputs import Input, changed, enlarged
from launch import Figures, Launcher


@dataclass
class Suites:
    launcher: Launcher
    layouts: list[tuple[int, int]]  # ranks and threads
    quick: bool
    rounds: int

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

    def gpu(self) -> Figures:
        """Two examples on a card, and its kernels beside the card's own limits."""
        limits = self.launcher.probe("card", size=100 if self.quick else 4000)
        given, strong = (
            changed(own, solver={"engine": "gpu"})
            for own in (self._paper, inputs.one_outgoing("harmonics", self.quick))
        )
        # These two compile the kernels.
        first, _ = (self._run("whole", 1, self._threads, given=own) for own in (given, strong))
        high = changed(given, basis={} if self.quick else inputs.HIGH_L)
        return {
            "on the host": self._paper_run,
            "first": first,
            "whole": self._whole(given, self._threads),
            "harmonics": self._whole(strong, self._threads),
            "high l": self.launcher.probe("exact", 1, self._threads, given=high),
            "runs": [self._from_snapshots("kernels", 1, self._threads, given=given) | limits],
        }

    def node(self) -> Figures:
        """Three whole examples on all the cores, as threads, ranks and both, against few cores."""
        cores = self._threads
        ranks = 2 ** (cores.bit_length() // 2)
        layouts = {"paper": [(1, 1), (1, cores), (cores, 1), (ranks, cores // ranks)]}
        layouts["streaking"] = layouts["rabbitt"] = [(1, min(2, cores)), (1, cores)]
        runs: Figures = {}
        for name, own in layouts.items():
            given = self._paper if name == "paper" else inputs.one_outgoing(name, self.quick)
            runs[name] = [self._run("whole", *at, given=given) for at in dict.fromkeys(own)]
        alone = self._run("whole", *self.layouts[0], given=self._short)["run_seconds"]
        return {"runs": runs, "independent runs": alone / self._at_once(self._short)["run_seconds"]}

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
        """A 1 fs run in the paper's basis, and the RABBITT example, on each layout in turn."""
        short, one = self._short, inputs.one_outgoing("rabbitt", self.quick)

        def on_each(given: Input) -> list[Figures]:
            return [self._run("whole", *at, given=given) for at in self.layouts]

        def phase(name: str) -> Callable[[Figures], float]:
            return lambda run: run["phase_seconds"][name]

        rounds = range(self.rounds)
        *fulls, copies = _by_way([[*on_each(short), self._at_once(short)] for _ in rounds])
        ones, whole = _by_way([on_each(one) for _ in rounds]), itemgetter("run_seconds")
        return {
            "runs": [
                {key: full[0][key] for key in ("ranks", "threads", "engine", "peak_bytes")}
                | {
                    "products": [full[0]["products"], small[0]["products"]],
                    "time steps": _speed_up(fulls[0], full, phase("propagation")),
                    "bound states": _speed_up(fulls[0], full, phase("bound_states")),
                    "a whole run": _speed_up(fulls[0], full, whole),
                    "one outgoing electron": _speed_up(ones[0], small, whole),
                }
                for full, small in zip(fulls, ones, strict=True)
            ],
            "independent runs": _speed_up(fulls[0], copies, whole),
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

    def machine(self, threads: int | None = None) -> Figures:
        size = 100 if self.quick else 2000
        return self.launcher.probe("machine", 1, threads or self._threads, size=size)

    @property
    def _threads(self) -> int:
        return max(threads for _, threads in self.layouts)

    @property
    def _paper(self) -> Input:
        return changed(inputs.paper(self.quick), pulse={"duration": "0.2 fs"} if self.quick else {})

    @property
    def _short(self) -> Input:
        return changed(self._paper, pulse={} if self.quick else {"duration": "1 fs"})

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
