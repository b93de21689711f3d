"""The command line that the drivers share: run the points, write the CSV file, draw from it."""

import argparse
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from _cases import Points
from _measures import EV
from _ranks import on_first, say, world
from _record import COST_NOTE, Describe, Measure, describe, record
from _store import Store
from _table import MISSING, QUICK, Row, Table, replacing, write_table
from matplotlib.figure import Figure

import pyhelium

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Driver:
    name: str  # of the CSV file and the figure
    doc: str  # the help; its first line is the CSV file's title
    columns: str  # what the columns mean
    points: Callable[[bool], Points]  # is told whether the size is quick
    measure: Measure | Describe
    compare: Callable[[list[Row]], None] | None = None  # adds the columns that need several runs
    draw: Callable[[Table, Figure], None] | None = None
    runs: bool = True  # If not, `measure` gets each point's input, and nothing is propagated.


def base_parser(doc: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=doc, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--quick", action="store_true", help="a small size, written to WORK/quick")
    add("--work", type=Path, default=HERE / "work", help="the store of runs (drivers/work)")
    add("--output", type=Path, help="the folder for the CSV file and figure (drivers/results)")
    return parser


def csv_path(name: str, options: argparse.Namespace) -> Path:
    default = options.work / "quick" if options.quick else HERE / "results"
    return (options.output or default) / f"{name}.csv"


def main(driver: Driver) -> None:
    parser = base_parser(driver.doc)
    add, instead = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("--points", nargs="+", metavar="NAME", help="run or plan only these, in this order")
    add("--checkpoint-every", default="5 min", metavar="TIME", help="(%(default)s)")
    instead("--plan", action="store_true", help="print each point's name and cost; run nothing")
    instead("--collect", action="store_true", help="write what the store holds; run nothing")
    instead("--redraw", action="store_true", help="draw from the CSV file alone")
    options = parser.parse_args()
    path = csv_path(driver.name, options)
    if options.redraw:
        if not path.exists():
            parser.error(f"there is no {path} to draw from")
        return _draw(driver, path)

    points = driver.points(options.quick)
    wanted = options.points or list(points)
    if unknown := [name for name in wanted if name not in points]:
        parser.error(f"no point {', '.join(unknown)}; choose from {', '.join(points)}")
    if not (driver.runs or options.plan):
        parts = [describe(name, points[name], driver.measure) for name in wanted]
        missing = [name for name in points if name not in wanted]
        return _write(driver, parts, missing, path, options.quick)
    if options.plan:
        return _plan({name: points[name] for name in wanted})
    try:
        store = Store(options.work, points)
        failed = [] if options.collect else store.run(wanted, options.checkpoint_every)
        with store.alone(driver.name):  # or an older table could replace a newer one
            done = store.done()
            parts = [record(name, store.paths[name], driver.measure) for name in done]
            _write(driver, parts, [n for n in points if n not in done], path, options.quick)
    except (pyhelium.InputError, pyhelium.CalculationError) as error:
        if world():
            raise  # pyhelium then ends every rank
        sys.exit(f"{driver.name}: {error}\nThe same command goes on from what is in the store.")
    if failed:
        sys.exit(f"{driver.name}: these points failed: {', '.join(failed)}")


def _plan(points: Points) -> None:
    for name, given in points.items():
        plan = pyhelium.plan(given)
        say(
            f"{name}: {plan.seconds / 60:.1f} min and {plan.memory_per_rank_bytes / 1e9:.1f} GB on "
            f"each of {plan.ranks} rank(s); {plan.unknowns} unknowns, {plan.steps} steps; "
            f"electrons of {plan.electron_energy * EV:.1f} eV fly {plan.distance:.0f} bohr; "
            f"the grid holds {plan.grid_energy * EV:.1f} eV"
            + "".join(f"\n  warning: {warning}" for warning in plan.warnings)
        )


def _write(
    driver: Driver,
    parts: list[tuple[list[str], list[Row]]],
    missing: list[str],
    path: Path,
    quick: bool,
) -> None:
    """`parts` has the notes and the rows of each point that is done."""
    caveats = [QUICK] * quick + [MISSING + ", ".join(missing)] * bool(missing)
    notes = [driver.doc.splitlines()[0], *caveats, driver.columns, *[COST_NOTE] * driver.runs]
    notes += [note for own, _ in parts for note in own]
    rows = [row for _, own in parts for row in own]
    if driver.compare:
        driver.compare(rows)
    on_first(lambda: write_table(path, notes, rows))
    on_first(lambda: _draw(driver, path))
    say("\n".join([f"wrote {path}", *caveats]))


def _draw(driver: Driver, path: Path) -> None:
    if driver.draw is None:
        return
    table, figure = Table.read(path), Figure((6, 4.2), layout="constrained")
    if table.rows:
        driver.draw(table, figure)
    if caveats := [textwrap.fill(caveat, 90) for caveat in table.caveats()]:
        figure.supxlabel("\n".join(caveats), color="firebrick", fontsize="small")
    with replacing(path.with_suffix(".png")) as draft:
        figure.savefig(draft, dpi=150)
