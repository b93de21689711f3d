"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import pyhelium
from pyhelium.errors import InputError


class Command(TyperCommand):
    """A command that refuses a second value for an option, where the first would be dropped."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        ctx.meta["order"] = [option.name for option in given]
        for option in given:
            if given.count(option) > 1 and not (
                option.multiple or getattr(option, "is_flag", False)
            ):
                cure = "; one key can be varied, and --set fixes others" * (option.name == "vary")
                raise InputError(f"{option.opts[-1]}: is given twice, but takes one value{cure}")
        return super().parse_args(ctx, args)


File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="The input, in TOML. `pyhelium example` writes one, and `pyhelium run --help` lists "
        "the keys.",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help='Change an input key, as in --set "pulse.intensity=1e14 W/cm2". May be repeated. '
        "An empty VALUE removes the key.",
    ),
]
TotalL = Annotated[
    int,
    typer.Option("--total-l", metavar="L", min=0, help="The total angular momentum, or Lambda."),
]
Count = Annotated[int, typer.Option("--count", metavar="N", min=1, help="How many.")]
Parity = Annotated[
    str | None, typer.Option("--parity", metavar="even|odd", help="By default it is (-1)^L.")
]
Symbol = Annotated[
    str | None,
    typer.Option("--symmetry", metavar="TERM", help="For a molecule: Sigma_g+, Pi_u and so on."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="KEY=VALUES",
        help='A list, as in "basis.l_max=2,3,4", or FIRST:LAST:COUNT, as in '
        '"pulse.photon_energy=40:54:8 eV", perhaps with :log. A unit at the end holds for all. '
        "Several make a grid.",
    ),
]
With = Annotated[
    list[str] | None,
    typer.Option("--with", metavar="KEY=VALUES", help="Move in step with the --vary before it."),
]
OwnBasis = Annotated[
    bool, typer.Option("--own-basis", help="Choose a basis for each point, and not one for all.")
]
Over = Annotated[
    list[str] | None,
    typer.Option(
        "--over", metavar="NAME", help="focus, cep, shots or orientation. May be repeated."
    ),
]
Samples = Annotated[
    list[str] | None,
    typer.Option("--count", metavar="N", help="The samples, for every --over or for each in turn."),
]
Jobs = Annotated[
    int,
    typer.Option(
        "--jobs",
        metavar="N",
        min=1,
        help="Run N points side by side: in processes, or under MPI in groups of ranks.",
    ),
]
Resolution = Annotated[
    str | None,
    typer.Option("--resolution", metavar="FWHM", help='A detector\'s, as in "0.3 eV" or "2 %".'),
]
Acceptance = Annotated[
    str | None,
    typer.Option("--acceptance", metavar="DEGREES", help="The half-angle of a detector's cone."),
]


def in_degrees(angle: str | None) -> str | None:
    """On this command line, an angle with no unit is in degrees."""
    from pyhelium.quantities import plain_number

    try:
        return None if angle is None else f"{plain_number(angle)!r} deg"
    except ValueError:
        return angle


def read_detector(resolution: str | None, acceptance: str | None, jitter: str | None = None) -> Any:
    """A width with no unit would be in atomic units, which is seldom meant here."""
    from pyhelium.quantities import TIME, WIDTH

    for flag, text, dimension in (("--resolution", resolution, WIDTH), ("--jitter", jitter, TIME)):
        try:
            dimension.parse(dimension.example if text is None else text)
        except ValueError as error:
            raise InputError(f"{flag}: {error}") from None
    given = resolution, in_degrees(acceptance), jitter
    return pyhelium.Detector(*given) if any(given) else None


def read_given(file: Path, settings: list[str] | None) -> dict[str, Any]:
    from pyhelium.input.reader import parse_setting, read_input

    return read_input(file, dict(map(parse_setting, settings or []))).as_dict()


def read_varied(
    context: typer.Context, vary: list[str] | None, moving: list[str] | None
) -> list[dict[str, Any]]:
    """Give each --with to the --vary before it."""
    from pyhelium.input.ranges import parse_range

    texts, axes = {"vary": iter(vary or ()), "moving": iter(moving or ())}, list[dict[str, Any]]()
    for name in (own for own in context.meta["order"] if own in texts):
        key, values = parse_range(next(texts[name]), "--vary" if name == "vary" else "--with")
        if name == "vary":
            axes.append({})
        if not axes:
            raise InputError("--with: moves in step with the --vary before it, and there is none")
        if key in axes[-1]:
            raise InputError(f"{key}: is varied twice; give all its values at once")
        axes[-1][key] = values
    return axes
