"""A picture of each suite, from its JSON file alone."""

from launch import Figures
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter


def phases(found: Figures, figure: Figure) -> None:
    ax, runs = figure.subplots(), found["runs"]
    labels = [f"{name}\n{run['process_seconds']:.1f} s" for name, run in runs.items()]
    left = [0.0] * len(runs)
    for phase in runs["paper"]["phase_seconds"]:
        shares = [run["phase_seconds"][phase] / run["process_seconds"] for run in runs.values()]
        ax.barh(labels, shares, left=left, label=phase.replace("_", " "))
        left = [a + b for a, b in zip(left, shares, strict=True)]
    ax.barh(labels, [1 - a for a in left], left=left, color="0.8", label="starting Python")
    ax.set(xlabel="share of the time", xlim=(0, 1))
    figure.legend(loc="outside right upper")


def kernels(found: Figures, figure: Figure) -> None:
    by_flops, by_bytes = figure.subplots(1, 2, sharey=True)
    height = 0.8 / len(found["runs"])
    for index, run in enumerate(found["runs"]):
        seconds, label = run["seconds"], f"{run['threads']} thread(s)"
        places = [place + index * height for place in range(len(seconds))]
        flops = [s * run["dgemm_flops_per_second"] / 1e9 for s in seconds.values()]
        passes = [s * run["bytes_per_second"] / run["vector_bytes"] for s in seconds.values()]
        by_flops.barh(places, flops, height, label=label)
        by_bytes.barh(places, passes, height)
    by_flops.set_yticks(range(len(seconds)), list(seconds))
    by_flops.set_xlabel("time, in GFLOP of DGEMM")
    by_bytes.set_xlabel("time, in passes over a vector")
    by_flops.legend()


def gpu(found: Figures, figure: Figure) -> None:
    kernels(found, figure)
    figure.axes[0].get_legend().remove()
    figure.suptitle(found["whole"]["card"], parse_math=False)


def methods(found: Figures, figure: Figure) -> None:
    ax, runs = figure.subplots(), found["runs"]
    bars = ax.barh(list(runs), [sum(run["phase_seconds"].values()) for run in runs.values()])
    ax.bar_label(bars, [f" {run['products']:,} products" for run in runs.values()])
    ax.set(xlabel="seconds on one thread")
    ax.margins(x=0.25)


def strong(found: Figures, figure: Figure) -> None:
    runs = found["runs"]
    parts = "time steps", "bound states", "one outgoing electron", "a whole run"
    layouts = _layouts(runs)
    for ax, part in zip(figure.subplots(1, 4, sharey=True), parts, strict=True):
        bars = ax.bar(layouts, [run[part]["speed_up"] for run in runs], color="lightblue")
        ax.bar_label(bars, fmt="%.2f", label_type="center")
        ax.plot(layouts, [run[part]["ratios"] for run in runs], "k.")
        ax.set(title=part, xlabel="ranks × threads")
    figure.supylabel("speed-up: the rounds and their median", fontsize="medium")
    most = found["independent runs"]["speed_up"]
    ax.axhline(most, ls="--", label="independent runs at once")
    ax.set_ylim(0, max(1.05 * most, ax.get_ylim()[1]))
    ax.legend(loc="lower right", fontsize="x-small")


def node(found: Figures, figure: Figure) -> None:
    examples = found["runs"]
    for ax, (name, runs) in zip(
        figure.subplots(1, 3, width_ratios=[2, 1, 1]), examples.items(), strict=True
    ):
        phases = ["propagation", "bound_states", "set_up", "analysis"]
        below = [0.0] * len(runs)
        for phase in phases:
            seconds = [run["phase_seconds"][phase] for run in runs]
            bars = ax.bar(_layouts(runs), seconds, bottom=below, label=phase.replace("_", " "))
            below = [a + b for a, b in zip(below, seconds, strict=True)]
        ax.bar_label(bars, [f"{total:.1f}" for total in below])
        ax.set(title=name, xlabel="ranks × threads", ylim=(0, 1.1 * max(below)))
    figure.axes[0].set_ylabel("seconds")
    figure.axes[0].legend()


def weak(found: Figures, figure: Figure) -> None:
    ax, runs = figure.subplots(), found["runs"]
    seconds = [run["step_seconds"] / run["step_products"] for run in runs]
    ax.bar_label(ax.bar(_layouts(runs), [seconds[0] / each for each in seconds]), fmt="%.2f")
    ax.set(xlabel="ranks × threads", ylabel="efficiency, at equal unknowns for each core")


def growth(found: Figures, figure: Figure) -> None:
    step, memory, whole = figure.subplots(1, 3)
    for name in "splines", "l_max":
        unknowns = [run["unknowns"] for run in found[name]]
        step.loglog(unknowns, [run["step_seconds"] for run in found[name]], "o-", label=name)
        memory.loglog(unknowns, [run["peak_bytes"] / 1e9 for run in found[name]], "o-")
    step.set(xlabel="unknowns", ylabel="seconds for a step in a full box")
    step.legend(title="more")
    memory.set(xlabel="unknowns", ylabel="peak memory (GB)")
    durations = [run["duration_fs"] for run in found["duration"]]
    seconds = [sum(run["phase_seconds"].values()) for run in found["duration"]]
    whole.loglog(durations, seconds, "o-", label="measured")
    whole.loglog(durations, [run["plan"]["seconds"] for run in found["duration"]], label="plan")
    whole.set(xlabel="duration (fs), with its box", ylabel="seconds for the run")
    whole.legend()
    for axis in step.yaxis, memory.yaxis, whole.xaxis, whole.yaxis:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def _layouts(runs: list[Figures]) -> list[str]:
    return [f"{run['ranks']} × {run['threads']}" for run in runs]
