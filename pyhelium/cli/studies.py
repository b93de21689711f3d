"""The commands that plan a run, or make several."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import pyhelium
from pyhelium.cli.options import File, Json, Settings, read_given
from pyhelium.cli.output import Output
from pyhelium.errors import CalculationError, InputError


def plan(file: File, settings: Settings = None, as_json: Json = False) -> None:
    """Estimate a run's time and memory, without making it.

    It also shows the basis, chosen for you where FILE has none, and warns if that cannot hold the
    electrons. The estimate is for the ranks and threads that plan itself is started with.

    \b
    Examples:
      pyhelium plan paper.toml --set basis.l_max=7
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_plan

    found = pyhelium.plan(given)
    out.show(asdict(found), lambda: describe_plan(found))


def converge(file: File, settings: Settings = None, as_json: Json = False) -> None:
    """Give each yield an error bar, and name what limits it.

    It makes the run and six larger ones, which refine in turn the step, the wait after the pulse,
    the highest L, the highest l, the grid and the box. The bar is twice the sum of the changes.
    With one outgoing electron, a seventh refines the inner electron.

    \b
    Examples:
      pyhelium converge two_photon.toml
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_error_bars

    bars = pyhelium.converge(given, progress=True)
    out.show({name: asdict(bar) for name, bar in bars.items()}, lambda: describe_error_bars(bars))


def scan(
    file: File,
    vary: Annotated[
        str,
        typer.Option(
            "--vary",
            metavar="KEY=VALUES",
            help='A list, as in "basis.l_max=2,3,4", or FIRST:LAST:COUNT, as in '
            '"pulse.photon_energy=40:54:8 eV". A unit at the end holds for all.',
        ),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="TABLE.csv", help="The plot goes beside it.")
    ],
    part: Annotated[
        str, typer.Option("--part", metavar="I/N", help="Do only part I of N, counted from 0.")
    ] = "0/1",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Vary one input key, and write a table and a plot.

    The plot is TABLE.png, and each point's result is kept in TABLE.csv.points/. Run it again to do
    the points that are left. A point that fails is marked, the others go on, and the status is 1.

    --part I/N does points I, I + N, and so on. The parts may run at the same time, as a job array,
    and the last to finish leaves the whole table.

    \b
    Examples:
      pyhelium scan two_photon.toml --vary "pulse.photon_energy=40:54:8 eV" -o sigma.csv
      pyhelium scan two_photon.toml --vary "basis.l_max=2,3,4" -o l.csv --part 0/3
    """
    from pyhelium.input.ranges import parse_range
    from pyhelium.input.reader import parse_setting

    key, values = parse_range(vary)
    if not (match := re.fullmatch(r"(\d+)/(\d+)", part.strip())):
        raise InputError(f"--part {part}: write I/N, as in --part 0/4")
    out, overrides = Output(as_json), dict(map(parse_setting, settings or []))
    share = int(match[1]), int(match[2])
    points = pyhelium.scan(
        file, overrides, key=key, values=values, output=output, part=share, progress=True
    )
    listing = [asdict(point) | {"path": str(point.path)} for point in points]
    done = sum(point.status == "done" for point in points)
    out.show({"points": listing}, lambda: f"{output}: {done} of {len(points)} points are done")
    if failed := sum(point.status == "failed" for point in points[share[0] :: share[1]]):
        raise CalculationError(f"{failed} point(s) failed; {output} says why")
