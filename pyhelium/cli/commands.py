"""The commands and their flags."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import pyhelium
from pyhelium.cli.output import Output

app = typer.Typer(
    help="What a short XUV pulse does to helium, from the two-electron Schrödinger equation.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

File = Annotated[Path, typer.Argument(metavar="FILE", help="The input, in TOML.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Change an input key, as in --set "pulse.intensity=1e14 W/cm2". May be repeated.',
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
TotalL = Annotated[
    int, typer.Option("--total-l", metavar="L", min=0, help="The total angular momentum.")
]
Count = Annotated[int, typer.Option("--count", metavar="N", min=1, help="How many levels.")]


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
    """Flags that come before a command."""


@app.command()
def run(
    file: File,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="RESULT.h5", help="Save the answers and the state."),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace RESULT.h5 if it exists.")
    ] = False,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Propagate through the pulse, and give the ionization yields and cross sections."""
    given, out = _read(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_result
    from pyhelium.results.atomic import check_writable

    if output is not None:
        check_writable(output, overwrite)
    result = pyhelium.run(given, progress=True)
    # The answers come first, so that a full disk does not lose them.
    out.show(result.as_dict(), lambda: describe_result(result))
    if output is not None:
        result.save(output, overwrite=overwrite)


@app.command()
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
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the atom's lowest levels of one L, with parity (-1)^L. It needs no pulse."""
    given, out = _read(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_levels

    found = pyhelium.levels(given, total_l=total_l, count=count, near=near)
    out.show({"levels": [asdict(level) for level in found]}, lambda: describe_levels(given, found))


@app.command()
def lines(
    file: File,
    total_l: TotalL = 0,
    count: Count = 3,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the oscillator strengths from the lowest levels of L to those of L + 1."""
    given, out = _read(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_lines

    found = pyhelium.lines(given, total_l=total_l, count=count)
    out.show({"lines": [asdict(line) for line in found]}, lambda: describe_lines(given, found))


def _read(file: Path, settings: list[str] | None) -> dict[str, Any]:
    from pyhelium.input.reader import parse_setting, read_input

    return read_input(file, dict(map(parse_setting, settings or []))).as_dict()
