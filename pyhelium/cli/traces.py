"""The command that turns a scan into spectrograms and delays."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import pyhelium
from pyhelium.cli.options import Acceptance, Json, Resolution, in_degrees, read_detector
from pyhelium.cli.output import Output
from pyhelium.errors import InputError


def trace(
    table: Annotated[Path, typer.Argument(metavar="TABLE.csv", help="What `scan -o` wrote.")],
    folder: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where the pictures go.")
    ],
    theta: Annotated[
        str | None,
        typer.Option("--theta", metavar="DEGREES", help="Take one direction, and not all."),
    ] = None,
    phi: Annotated[
        str | None,
        typer.Option("--phi", metavar="DEGREES", help="Its azimuth, if the light is not along z."),
    ] = None,
    shell: Annotated[
        int | None,
        typer.Option("--shell", metavar="N", min=1, help="Take one shell of the ion."),
    ] = None,
    streaking: Annotated[
        bool, typer.Option("--streaking", help="Fit the streaking delay.")
    ] = False,
    sideband: Annotated[
        int | None,
        typer.Option("--sideband", metavar="ORDER", min=1, help="Fit this sideband's phase."),
    ] = None,
    rainbow: Annotated[
        bool, typer.Option("--rainbow", help="Fit that sideband at each energy too.")
    ] = False,
    where: Annotated[
        list[str] | None,
        typer.Option("--where", metavar="KEY=VALUE", help="Fix another key of a grid."),
    ] = None,
    resolution: Resolution = None,
    acceptance: Acceptance = None,
    jitter: Annotated[
        str | None, typer.Option("--jitter", metavar="FWHM", help='Of the delay, as in "100 as".')
    ] = None,
    log: Annotated[
        bool, typer.Option("--log", help="Give the spectrograms logarithmic colours.")
    ] = False,
    pdf: Annotated[bool, typer.Option("--pdf", help="Write PDF files too.")] = False,
    as_json: Json = False,
) -> None:
    """Draw a scan's spectra against its key, and fit its delays.

    It writes photoelectron_trace and absorption_trace, and streaking_fit, sideband_fit or
    rainbow_phases, each as a PNG and a CSV file. A fit is for the ion's n = 1 unless --shell is
    given. Its error comes from its residuals alone.

    \b
    Examples:
      pyhelium trace delays.csv -o pictures --theta 0 --streaking
      pyhelium trace rabbitt.csv -o pictures --sideband 18 --log
    """
    if rainbow and not sideband:
        raise InputError("--rainbow: needs --sideband, with the order")
    from pyhelium.input.reader import parse_setting

    out, detector = Output(as_json), read_detector(resolution, acceptance, jitter)
    found = pyhelium.trace(table, where=dict(map(parse_setting, where or [])), detector=detector)
    from pyhelium.cli.summary import describe_fits
    from pyhelium.plots import traces
    from pyhelium.plots.folder import save_charts

    theta, phi = in_degrees(theta), in_degrees(phi)
    fits: dict[str, Any] = {}
    if streaking:
        fits["streaking"] = found.streaking_delay(n=shell or 1)
    if sideband:
        fits["sideband"] = found.sideband_phase(sideband, n=shell or 1, theta=theta, phi=phi)
    charts: dict[str, Any] = {
        "photoelectron_trace": partial(traces.photoelectron_trace, found, shell, theta, phi, log),
        "absorption_trace": partial(traces.absorption_trace, found, log),
        **{f"{name}_fit": partial(traces.delay_fit, found, fit) for name, fit in fits.items()},
    }
    if rainbow and sideband:
        phases = found.rainbow_phases(sideband, n=shell or 1, theta=theta, phi=phi)
        charts["rainbow_phases"] = partial(traces.rainbow_phases, phases)
    files = list(map(str, save_charts(charts, found, folder, pdf, csv=True)))
    # The points and the curve of a fit go to its CSV file.
    numbers = {
        name: {key: value for key, value in asdict(fit).items() if isinstance(value, float)}
        for name, fit in fits.items()
    }
    out.show(numbers | {"files": files}, lambda: "\n".join([*files, *describe_fits(numbers)]))
