"""The commands that plan a run, or make several."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import pyhelium
from pyhelium.cli.options import (
    File,
    Jobs,
    Json,
    Over,
    OwnBasis,
    Samples,
    Settings,
    Vary,
    With,
    read_given,
    read_varied,
)
from pyhelium.cli.output import Output
from pyhelium.errors import CalculationError, InputError


def plan(
    context: typer.Context,
    file: File,
    vary: Vary = None,
    moving: With = None,
    own_basis: OwnBasis = False,
    over: Over = None,
    count: Samples = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Estimate a run's time and memory, without making it.

    It also shows the basis, chosen for you where FILE has none, and warns if that cannot hold the
    electrons. The estimate is for the ranks and threads that plan itself is started with. With
    --vary it is for a scan, and with --over for an average.

    \b
    Examples:
      pyhelium plan paper.toml --set basis.l_max=7
    """
    from pyhelium.input.reader import parse_setting

    axes, overrides = read_varied(context, vary, moving), dict(map(parse_setting, settings or []))
    # A scan's file need not be whole without the keys that are varied.
    given = (file, overrides) if axes else (read_given(file, settings), None)
    out = Output(as_json)
    from pyhelium.cli.summary import describe_plan

    found = pyhelium.plan(*given, vary=axes or None, own_basis=own_basis, over=over, count=count)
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
    context: typer.Context,
    file: File,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="TABLE.csv", help="The plot goes beside it.")
    ],
    vary: Vary = None,
    moving: With = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(
            "--keep",
            metavar="NAMES",
            help="Save only yields, or any of state, photoelectrons, joint_energy, "
            "correlated_momenta, harmonic_spectrum and absorption_spectrum.  [default: state]",
        ),
    ] = None,
    jobs: Jobs = 1,
    own_basis: OwnBasis = False,
    measured: Annotated[
        Path | None,
        typer.Option(
            "--measured", metavar="FILE", help="Draw these yields too, with a fitted scale."
        ),
    ] = None,
    part: Annotated[
        str, typer.Option("--part", metavar="I/N", help="Do only part I of N, counted from 0.")
    ] = "0/1",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Vary some input keys, and write a table and a plot.

    The plot is TABLE.png, and each point's result is kept in TABLE.csv.points/. Run it again to do
    the points that are left. A point that fails is marked, the others go on, and the status is 1.
    --keep photoelectrons adds each shell's yield and cross section, and each beta, to the table.
    With no pulse in FILE, varying molecule.distance gives the potential curve of [initial].

    --part I/N does points I, I + N, and so on. The parts may run at the same time, as a job array,
    and the last to finish leaves the whole table.

    \b
    Examples:
      pyhelium scan two_photon.toml --vary "pulse.photon_energy=40:54:8 eV" -o sigma.csv
      pyhelium scan two_photon.toml --vary "basis.l_max=2,3,4" -o l.csv --part 0/3
      pyhelium scan helium.toml --vary "pulse.cep=0,1" --vary "pulse.gdd=0,1 au" --jobs 2 -o g.csv
    """
    from pyhelium.input.reader import parse_setting

    if not (axes := read_varied(context, vary, moving)):
        raise InputError('--vary: is missing; add it, as in --vary "basis.l_max=2,3,4"')
    if not (match := re.fullmatch(r"(\d+)/(\d+)", part.strip())):
        raise InputError(f"--part {part}: write I/N, as in --part 0/4")
    out, overrides = Output(as_json), dict(map(parse_setting, settings or []))
    share = int(match[1]), int(match[2])
    points = pyhelium.scan(
        file,
        overrides,
        vary=axes,
        output=output,
        keep=keep and ",".join(keep),
        jobs=jobs,
        part=share,
        own_basis=own_basis,
        measured=measured,
        progress=True,
    )
    listing = [asdict(point) | {"path": str(point.path)} for point in points]
    done = sum(point.status == "done" for point in points)
    out.show({"points": listing}, lambda: f"{output}: {done} of {len(points)} points are done")
    if failed := sum(point.status == "failed" for point in points[share[0] :: share[1]]):
        raise CalculationError(f"{failed} point(s) failed; {output} says why")


def average(
    file: File,
    over: Over = None,
    count: Samples = None,
    pulse: Annotated[
        int | None,
        typer.Option("--pulse", metavar="N", min=0, help="Change only this pulse, counted from 0."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="RESULT.h5", help="Save the mean, and its points."),
    ] = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(
            "--keep",
            metavar="NAMES",
            help="Only yields, or any of photoelectrons, joint_energy, correlated_momenta and "
            "state.  [default: the first two]",
        ),
    ] = None,
    jobs: Jobs = 1,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Take the mean over the focus, the CEP or the shots.

    The focus is the focal plane of a Gaussian beam, where the intensity is above 1 % of its peak.
    The CEP is the first pulse's, and the shots are those of each sase pulse. The errors include
    that of the sampling. The points are kept in RESULT.h5.points/, so running it again does only
    what is left. plot draws the mean.

    \b
    Examples:
      pyhelium average two_photon.toml --over focus --count 5 -o focus.h5
      pyhelium average attoclock.toml --over focus --over cep --jobs 4 -o mean.h5
    """
    given, out = read_given(file, settings), Output(as_json)
    mean = pyhelium.average(
        given,
        over=over or [],
        count=count,
        pulse=pulse,
        output=output,
        keep=keep and ",".join(keep),
        jobs=jobs,
        progress=True,
    )
    out.show(mean.as_dict(), mean.summary)
