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
    """Say what a run will cost and what its basis can hold, without making it."""
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_plan

    found = pyhelium.plan(given)
    out.show(asdict(found), lambda: describe_plan(found))


def converge(file: File, settings: Settings = None, as_json: Json = False) -> None:
    """Give each yield an error bar, by refining the step, the basis and the wait in turn."""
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
    """Vary one key, and write a table and a plot. Run it again to do the points that are left."""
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
