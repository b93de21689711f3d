"""Draw kernels.png, the schematic picture in docs/time-step.md: python docs/images/kernels.py"""

from itertools import pairwise
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon, Rectangle

N = 192  # The number of splines.
STRIP, HEIGHT, HALO = 48, 24, 5
EDGES, OVERLAP = (0, 42, 78, 114, 150, N), 9
DARK, LIGHT, EMPTY, MARK = "#5b9bd0", "#c9dff1", "#f4f4f4", "#c8500a"


def triangle(axes: Axes, title: str) -> Polygon:
    """Set up a panel, and return the outline of the stored half, i >= j."""
    axes.set(xlim=(-2, N + 2), ylim=(N + 2, -2), aspect="equal", xticks=[], yticks=[])
    axes.set(xlabel="column j (r₂) →", ylabel="← row i (r₁)")
    axes.set_title(title, loc="left", fontweight="bold")
    axes.spines[:].set_visible(False)
    outline = Polygon([(0, 0), (0, N), (N, N)], fill=False, linewidth=1.2, zorder=3)
    axes.add_patch(outline)
    return outline


def box(
    axes: Axes, clip: Polygon, columns: tuple[int, int], rows: tuple[int, int], **style: Any
) -> None:
    """Draw the part of a rectangle that lies in the triangle."""
    width, height = columns[1] - columns[0], rows[1] - rows[0]
    axes.add_patch(Rectangle((columns[0], rows[0]), width, height, **style)).set_clip_path(clip)


def label(axes: Axes, text: str, target: tuple[float, float], place: tuple[float, float]) -> None:
    arrow = {"arrowstyle": "->", "color": "black", "relpos": (0, 0.5), "shrinkB": 0}
    axes.annotate(text, target, place, arrowprops=arrow, verticalalignment="center", zorder=5)


def legend(axes: Axes, names: dict[str, str]) -> None:
    handles = [Patch(fc=colour, ec="grey", label=name) for colour, name in names.items()]
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, -0.08), frameon=False)


def packed_state(axes: Axes) -> None:
    outline = triangle(axes, "a  The packed state")
    box(axes, outline, (0, N), (0, N), fc=EMPTY)
    box(axes, outline, (0, N), (84, 144), fc=DARK)
    box(axes, outline, (0, N), (91, 137), fc=LIGHT, ec="grey")
    box(axes, outline, (0, N), (112, 115), fc=MARK)
    axes.text(62, 22, "Not stored: this half is the\npartner channel's mirror image.")
    label(axes, "ghosts", (80, 87), (112, 70))
    label(axes, "row i", (110, 113), (142, 96))
    label(axes, "a rank's\nslab", (114, 122), (152, 122))

    memory = axes.inset_axes((0, -0.27, 1, 0.11), xlim=(0, 10), xticks=[], yticks=[])
    memory.set_title("row i in memory", fontsize="medium", color=MARK)
    pieces = "channel 1\nj < i", "channel 2\nj < i", "…", "diagonal\nj = i"
    for (left, right), text in zip(pairwise((0, 3.2, 6.4, 7.6, 10)), pieces, strict=True):
        memory.axvline(right, color="black", linewidth=0.8)
        memory.text((left + right) / 2, 0.48, text, ha="center", va="center", fontsize="small")


def product(axes: Axes) -> None:
    outline = triangle(axes, "b  The product")
    for column in range(0, N, STRIP):
        for row in range(column, N, HEIGHT):
            distance = row + 1.5 * column
            colour = DARK if distance < 70 else LIGHT if distance < 195 else EMPTY
            box(axes, outline, (column, column + STRIP), (row, row + HEIGHT), fc=colour, ec="grey")
    axes.add_patch(Polygon([(0, 0), (0, HALO), (N - HALO, N), (N, N)], color="black", alpha=0.45))
    for extra, line in (0, "-"), (HALO, "--"):
        columns, rows = (STRIP - extra, 2 * STRIP + extra), (120 - extra, 120 + HEIGHT + extra)
        box(axes, outline, columns, rows, fill=False, ec=MARK, ls=line, lw=1.8)
    label(axes, "near tensor: i − j < k", (35, 37), (70, 25))
    label(axes, "patch", (84, 130), (118, 80))
    label(axes, "its halo", (101, 136), (146, 108))
    axes.annotate("", (0, 184), (STRIP, 184), arrowprops={"arrowstyle": "<->"})
    axes.text(STRIP / 2, 180, "strip", ha="center")
    legend(axes, {DARK: "one term in double precision", LIGHT: "in single", EMPTY: "skipped"})


def preconditioner(axes: Axes) -> None:
    outline = triangle(axes, "c  The preconditioner")
    interiors = list(pairwise(EDGES))
    for row, rows in enumerate(interiors):
        for column, columns in enumerate(interiors[: row + 1]):
            colour = DARK if row + column < 2 else LIGHT if row + column < 5 else EMPTY
            box(axes, outline, columns, rows, fc=colour, ec="grey")
    for extra, line in (0, "-"), (OVERLAP, "--"):
        columns, rows = (EDGES[1] - extra, EDGES[2] + extra), (EDGES[3] - extra, EDGES[4] + extra)
        box(axes, outline, columns, rows, fill=False, ec=MARK, ls=line, lw=1.8)
    label(axes, "the corner", (18, 30), (55, 20))
    label(axes, "A tile writes on\ntwo interiors,", (62, 128), (98, 58))
    label(axes, "and reads on\ntwo windows.", (87, 134), (134, 98))
    legend(axes, {DARK: "a tile in double precision", LIGHT: "in single", EMPTY: "asleep"})


if __name__ == "__main__":
    figure = Figure(figsize=(12, 5), layout="constrained")
    panels = packed_state, product, preconditioner
    for draw, axes in zip(panels, figure.subplots(1, 3), strict=True):
        draw(axes)
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=110, bbox_inches="tight")
