"""The commands and their flags."""

import logging
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import pyhelium
from pyhelium.cli import examples, stationary, studies, traces
from pyhelium.cli.keys import INPUT_KEYS
from pyhelium.cli.options import (
    Acceptance,
    Command,
    Count,
    File,
    Json,
    Parity,
    Resolution,
    Settings,
    Symbol,
    TotalL,
    read_detector,
    read_given,
)
from pyhelium.cli.output import Output, keeping_warnings

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from pyhelium.cli.summary import describe_build

        print(describe_build())
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version",
            callback=_show_version,
            is_eager=True,
            help="Show the version, the vector instructions in use and the number of threads.",
        ),
    ] = False,
) -> None:
    """What light does to helium, from the two-electron Schrödinger equation.

    \b
    To start:
      pyhelium example two_photon
      pyhelium run two_photon.toml -o helium.h5
      pyhelium plot helium.h5 -o pictures

    Each command has its own --help, and that of run lists the input keys. OMP_NUM_THREADS sets the
    threads. For MPI, start the same command with mpiexec, srun or aprun. The exit status is 0 for
    success, 2 for bad input and 1 for a failed calculation.
    """


app.command(cls=Command)(examples.example)


@app.command(cls=Command, epilog=INPUT_KEYS)
def run(
    file: File,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="RESULT.h5", help="Save the result, with checkpoints."
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace RESULT.h5 if it exists.")
    ] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from RESULT.h5's checkpoint, if there is one.")
    ] = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find the ionization yields and cross sections of a pulse.

    Only -o keeps the final state, which plot needs. With it, RESULT.h5.checkpoint is written from
    time to time, on SIGUSR1, and on Ctrl-C or SIGTERM, which also end the run. --resume starts
    afresh, goes on, or prints the finished result, so a batch script can always pass it.

    \b
    Examples:
      pyhelium run two_photon.toml --set "pulse.intensity=5e12 W/cm2"
      mpiexec -n 4 pyhelium run paper.toml -o paper.h5 --resume
    """
    given, out = read_given(file, settings), Output(as_json)
    result = pyhelium.run(given, output=output, overwrite=overwrite, resume=resume, progress=True)
    out.show(result.as_dict(), result.summary)


@app.command(cls=Command)
def plot(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT.h5", help="What `run -o` or `average -o` wrote.")
    ],
    folder: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where the pictures go.")
    ],
    pdf: Annotated[bool, typer.Option("--pdf", help="Write PDF files too.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Write each picture's data too.")] = False,
    resolution: Resolution = None,
    acceptance: Acceptance = None,
    measured: Annotated[
        list[str] | None,
        typer.Option(
            "--measured",
            metavar="[PICTURE=]FILE",
            help="Draw a measured curve over a picture, with a fitted scale. By default that is "
            "photoelectron_spectrum.",
        ),
    ] = None,
) -> None:
    """Draw the spectra and angular distributions of a saved result.

    It makes FOLDER if need be, writes a PNG file for each picture that the result defines, and
    prints their names. Energies are in eV, times in fs and angles in degrees. With a detector's
    --resolution or --acceptance, it draws the electrons as that would record them.

    \b
    Examples:
      pyhelium plot helium.h5 -o pictures --csv
      pyhelium plot helium.h5 -o pictures --resolution "0.3 eV" --measured spectrum.csv
    """
    detector, loaded = read_detector(resolution, acceptance), pyhelium.load(result)
    from pyhelium.plots import save_all
    from pyhelium.results.reading import read_answers

    for warning in read_answers(result)["warnings"]:
        loaded.on_first_rank(partial(logging.getLogger("pyhelium").warning, warning))
    curves = {}
    for text in measured or ():
        name, equals, path = text.partition("=")
        is_named = equals and not Path(text).exists()
        curves[name.strip() if is_named else "photoelectron_spectrum"] = path if is_named else text
    seen = detector.see(loaded) if detector else loaded
    print(*save_all(seen, folder, pdf=pdf, csv=csv, measured=curves), sep="\n")


@app.command(cls=Command)
def levels(
    file: File,
    total_l: TotalL = 0,
    count: Count = 3,
    near: Annotated[
        str | None,
        typer.Option(
            "--near",
            metavar="ENERGY",
            help="List the levels closest to this total energy, in hartree or with a unit.",
        ),
    ] = None,
    parity: Parity = None,
    extrapolate: Annotated[
        bool | None,
        typer.Option(
            "--extrapolate/--no-extrapolate",
            help="Give the limit of a high l, with its error. By default it is for a molecule.",
            show_default=False,
        ),
    ] = None,
    symmetry: Symbol = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the atom's lowest levels of one L and parity.

    It needs no pulse. Energies are total ones, from zero for a bare nucleus. A level's number is
    what the key initial.level takes. --near also reaches the box's levels in the continuum; for
    those of the atom, use resonances.

    \b
    Examples:
      pyhelium levels levels.toml --total-l 1 --set atom.spin=triplet
      pyhelium levels levels.toml --total-l 1 --parity even --set atom.spin=triplet
      pyhelium levels levels.toml --near "-21.2 eV"
      pyhelium levels h2.toml --symmetry Pi_u --count 1
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_levels

    with keeping_warnings() as warnings:
        found = pyhelium.levels(
            given,
            total_l=total_l,
            count=count,
            near=near,
            parity=parity,
            extrapolate=extrapolate,
            symmetry=symmetry,
        )
    values = {"levels": [asdict(level) for level in found], "warnings": warnings}
    out.show(values, lambda: describe_levels(given, found))


@app.command(cls=Command)
def lines(
    file: File,
    total_l: TotalL = 0,
    count: Count = 3,
    symmetry: Symbol = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the oscillator strengths from L to L + 1.

    It needs no pulse, and pairs the N lowest levels of each. The length and the velocity form
    agree once the basis is large enough.

    \b
    Examples:
      pyhelium lines levels.toml --count 2
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_lines

    with keeping_warnings() as warnings:
        found = pyhelium.lines(given, total_l=total_l, count=count, symmetry=symmetry)
    values = {"lines": [asdict(line) for line in found], "warnings": warnings}
    out.show(values, lambda: describe_lines(given, found, count))


for command in (
    stationary.resonances,
    stationary.response,
    stationary.photoionization,
    stationary.rate,
    studies.plan,
    studies.converge,
    studies.scan,
    studies.average,
    traces.trace,
):
    app.command(cls=Command)(command)
