"""What the drivers of the experiments share: their flags, their runs and their files."""

import sys
from pathlib import Path
from typing import Any

from _command import base_parser, csv_path
from _ranks import on_first, say
from _record import COST_NOTE, record
from _table import QUICK, Row, replacing, write_table
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import pyhelium

Keys = dict[str, Any]

# With one outgoing electron, a quick size begins from this basis.
SMALLEST: Keys = {
    "basis.r_max": 36,
    "basis.splines": 36,
    "basis.linear_from": 4,
    "basis.l_max": 3,
    "basis.total_l_max": 2,
    "basis.r_inner": 5,
    "basis.l_inner_max": 1,
    "basis.l_corner_max": 1,
    "absorber.start": 18,
}
# With two, and an open boundary, it begins from this one.
SMALLEST_OPEN: Keys = {
    "basis.r_max": 22,
    "basis.splines": 34,
    "basis.linear_from": 4,
    "basis.l_max": 2,
    "basis.total_l_max": 2,
    "propagation.after": "0.2 fs",
}


class Experiment:
    """The input `drivers/inputs/NAME.toml`. Its runs are kept in WORK, and resume from there."""

    def __init__(self, name: str, doc: str, quick: Keys, smallest: Keys = SMALLEST) -> None:
        options = base_parser(doc).parse_args()
        self.quick, self._name, self._table = options.quick, name, csv_path(name, options)
        self.source = Path(__file__).parent / "inputs" / f"{name}.toml"
        self._keys = smallest | quick if self.quick else {}
        self._work = options.work / "quick" / "runs" if self.quick else options.work
        self._work.mkdir(parents=True, exist_ok=True)
        self._notes = [doc.splitlines()[0], *[QUICK] * self.quick]
        self._runs: list[str] = []

    def run(self, keys: Keys | None = None, tag: str = "") -> pyhelium.Result:
        path, keys = self._path(tag, "h5"), self._keys | (keys or {})
        result = pyhelium.run(self.source, keys, output=path, resume=True, progress=True)
        self._runs += record(path.stem, path, lambda *_: [])[0]
        return result

    def scan(self, key: str, values: list[str], keys: Keys | None = None, tag: str = "") -> Any:
        """Return the scan's trace."""
        table, keys = self._path(tag, "csv"), (keys or {}) | self._keys
        points = pyhelium.scan(
            self.source, keys, key=key, values=values, output=table, progress=True
        )
        if any(point.status != "done" for point in points):
            sys.exit(f"{self._name}: some points failed, and {table} says why")
        for point in points:
            self._runs += record(f"{table.stem} {point.value}", point.path, lambda *_: [])[0]
        return pyhelium.trace(table)

    def write(self, columns: str, rows: list[Row], tag: str = "") -> None:
        """The table without a tag lists the runs. One of a few rows is printed too."""
        path = self._table.with_stem("_".join(filter(None, [self._name, tag])))
        runs = [f"{self._table.name} lists the runs"] if tag else [COST_NOTE, *self._runs]
        notes = [*self._notes, columns, *(runs if self._runs else [])]
        on_first(lambda: write_table(path, notes, rows))
        say("\n".join([f"wrote {path}", *(f"  {row}" for row in rows if len(rows) < 9)]))

    def draw(self, figure: Figure) -> None:
        def save() -> None:
            with replacing(self._table.with_suffix(".png")) as draft:
                figure.savefig(draft, dpi=150)

        if self.quick:
            figure.supxlabel(QUICK, color="firebrick", fontsize="small")
        on_first(save)

    def _path(self, tag: str, suffix: str) -> Path:
        return self._work / f"{'-'.join(filter(None, [self._name, tag]))}.{suffix}"


def rows_of(**columns: Any) -> list[Row]:
    """Turn columns of numbers into rows."""
    return [
        dict(zip(columns, map(float, row), strict=True))
        for row in zip(*columns.values(), strict=True)
    ]


def map_rows(found: Any, energy: str, energy_unit: float, signal: str, unit: float) -> list[Row]:
    """List a spectrogram over a delay in fs, with a row for each point of the map."""
    return [
        {"delay_fs": float(delay), energy: float(e * energy_unit), signal: float(value * unit)}
        for delay, row in zip(found.values, found.signal, strict=True)
        for e, value in zip(found.energy, row, strict=True)
    ]


def draw_momenta(ax: Axes, result: pyhelium.Result) -> None:
    """Draw the two electrons' momenta along the polarization, out to where they fade."""
    pairs = result.observables.correlated_momenta()
    seen = abs(pairs.momentum[pairs.density.max(axis=0) > 3e-3 * pairs.density.max()]).max()
    mesh = ax.pcolormesh(pairs.momentum, pairs.momentum, pairs.density, rasterized=True)
    ax.set(xlabel="$p_1$ (au)", ylabel="$p_2$ (au)", xlim=(-seen, seen), ylim=(-seen, seen))
    ax.set_aspect("equal")
    ax.figure.colorbar(mesh, ax=ax, label="$d^2P/dp_1\\,dp_2$ (au)")
