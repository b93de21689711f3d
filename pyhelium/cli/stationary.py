"""The commands that do not propagate, but scale the atom's radii into the complex plane."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import pyhelium
from pyhelium.cli.options import Count, File, Json, Parity, Settings, Symbol, TotalL, read_given
from pyhelium.cli.output import Output, keeping_warnings
from pyhelium.errors import InputError

if TYPE_CHECKING:
    from pyhelium.plots.charts import Chart

_FURTHER_PLOTS = "beta", "wigner_delay"

Angle = Annotated[
    str | None,
    typer.Option("--angle", metavar="RADIANS", help="The scaling angle, from 0.05 to 0.7."),
]
Table = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="TABLE.csv", help="Write a table, and a plot beside it."
    ),
]
PhotonEnergies = Annotated[
    str,
    typer.Option(
        "--photon-energy",
        metavar="VALUES",
        help='A list, as in "30,40,50 eV" or "400,800 nm", or FIRST:LAST:COUNT, as in '
        '"58:65:400 eV".',
    ),
]


def resonances(
    file: File,
    near: Annotated[
        str,
        typer.Option("--near", metavar="ENERGY", help="A total energy, in hartree or with a unit."),
    ],
    total_l: TotalL = 0,
    parity: Parity = None,
    symmetry: Symbol = None,
    count: Count = 1,
    extrapolate: Annotated[
        bool | None,
        typer.Option(
            "--extrapolate/--no-extrapolate",
            help="Give the limit of a high l. By default it is, unless FILE has basis.l_max.",
            show_default=False,
        ),
    ] = None,
    angle: Angle = None,
    table: Table = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List the resonances closest to an energy, with their widths.

    FILE needs only [atom], and may be empty. Each number comes with its error.

    \b
    Examples:
      pyhelium resonances helium.toml --total-l 1 --near -0.69 --count 3
      pyhelium resonances helium.toml --near -0.15 --set atom.charge=1
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_resonances

    _check_table(table)
    with keeping_warnings() as warnings:
        found = pyhelium.resonances(
            given,
            near=near,
            total_l=total_l,
            parity=parity,
            count=count,
            extrapolate=extrapolate,
            angle=angle,
            symmetry=symmetry,
        )
    values = {"resonances": [asdict(each) for each in found], "warnings": warnings}
    out.show(values, lambda: describe_resonances(found))
    if table:
        from pyhelium.plots import stationary

        _write(stationary.resonances(found), table)


def response(
    file: File,
    photon_energy: PhotonEnergies,
    fano: Annotated[
        str | None,
        typer.Option(
            "--fano", metavar="VALUES", help="Give Fano's q of the resonance nearest to each."
        ),
    ] = None,
    angle: Angle = None,
    table: Table = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List a level's polarizability and photoabsorption cross section.

    FILE needs only [atom], and [initial] for an excited level. There is no pulse, and so no
    bandwidth. A photon energy of 0 gives the static polarizability.

    \b
    Examples:
      pyhelium response helium.toml --photon-energy "0,30,40,50 eV"
      pyhelium response helium.toml --photon-energy "58:65:400 eV" --fano "60.1 eV" -o series.csv
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_response

    _check_table(table)
    with keeping_warnings() as warnings:
        found = pyhelium.response(given, photon_energy=photon_energy, fano=fano or (), angle=angle)
    out.show(found.as_dict() | {"warnings": warnings}, lambda: describe_response(found))
    if table:
        from pyhelium.plots import stationary

        _write(stationary.response(found), table)


def photoionization(
    file: File,
    photon_energy: PhotonEnergies,
    table: Table = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """List partial cross sections, with β and Wigner delays.

    FILE needs only [atom], and [initial] for an excited level. Each shell of the ion gets a line.
    --json adds its levels and their amplitudes. Beside TABLE.csv go TABLE.png, TABLE_beta.png and
    TABLE_wigner_delay.png.

    \b
    Examples:
      pyhelium photoionization helium.toml --photon-energy "40,90 eV"
      pyhelium photoionization helium.toml --photon-energy "25:200:200 eV" -o shells.csv
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_photoionization

    _check_table(table, *_FURTHER_PLOTS)
    with keeping_warnings() as warnings:
        found = pyhelium.photoionization(given, photon_energy=photon_energy)
    out.show(found.as_dict() | {"warnings": warnings}, lambda: describe_photoionization(found))
    if table:
        from pyhelium.plots import stationary
        from pyhelium.plots.output import EveryRank, write

        _write(stationary.photoionization(found), table)
        for name in _FURTHER_PLOTS if found.shells else ():
            write(stationary.photoionization(found, name), EveryRank(), _beside(table, name), "png")


def rate(
    file: File,
    field: Annotated[
        str | None,
        typer.Option(
            "--field",
            metavar="VALUES",
            help='A static field along z, in atomic units or as in "50 V/nm".',
        ),
    ] = None,
    vary: Annotated[
        str | None,
        typer.Option(
            "--vary",
            metavar="KEY=VALUES",
            help="Vary the pulse's intensity or colour, as scan does.",
        ),
    ] = None,
    angle: Angle = None,
    table: Table = None,
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Find a level's Stark shift and ionization rate.

    Without --field, the pulse in FILE is taken as a cw field. --field may be a list or a
    range. A rate that is too small for the basis is given only as an upper limit.

    \b
    Examples:
      pyhelium rate helium.toml --field 0.15
      pyhelium rate wave.toml --vary "pulse.intensity=1e12,1e13 W/cm2" -o rates.csv
    """
    given, out = read_given(file, settings), Output(as_json)
    from pyhelium.cli.summary import describe_rates
    from pyhelium.input.ranges import numbers, parse_range
    from pyhelium.tables.column_units import FIELD

    _check_table(table)
    if field is not None and vary is not None:
        raise InputError("--vary: is for a cw field; give --field a list instead")
    cases: list[tuple[dict[str, object], float | None]] = [({}, None)]
    if field is not None:
        cases = [({}, value) for value in numbers("field", field, -1e6, 1e6, FIELD).tolist()]
    if vary is not None:
        key, values = parse_range(vary)
        if key.split(".")[-1] not in ("intensity", "photon_energy", "wavelength"):
            raise InputError("--vary: takes the pulse's intensity, photon_energy or wavelength")
        cases = [({key: value}, None) for value in values]
    with keeping_warnings() as warnings:
        found = [pyhelium.rate(given, keys, field=own, angle=angle) for keys, own in cases]
    listing = {"points": list(map(asdict, found))} if found[1:] else asdict(found[0])
    out.show(listing | {"warnings": warnings}, lambda: describe_rates(found))
    if table:
        from pyhelium.plots import stationary

        _write(stationary.rates(found), table)


def _beside(table: Path, name: str) -> Path:
    return table.with_name(f"{table.stem}_{name}.png")


def _check_table(table: Path | None, *plots: str) -> None:
    from pyhelium.results.safe_write import check_writable

    if table is not None:
        if table.suffix.lower() != ".csv":
            raise InputError(f"{table}: the table's name must end in .csv")
        for path in (table, table.with_suffix(".png"), *(_beside(table, name) for name in plots)):
            check_writable(path, overwrite=True)


def _write(chart: "Chart", table: Path) -> None:
    from pyhelium.plots.output import EveryRank, write

    write(chart, EveryRank(), table, "csv")
    write(chart, EveryRank(), table.with_suffix(".png"), "png")
