"""The command that hands out the inputs in pyhelium/examples/, to which drivers/inputs/ links."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from pyhelium.errors import InputError

_FOLDER = Path(__file__).parent.parent / "examples"


def example(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Leave it out to list the examples.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="Write here, and not to NAME.toml."),
    ] = None,
) -> None:
    """Write a commented input file to start from, or list them.

    The file's first lines say how to run it. A file that exists is never replaced.

    \b
    Examples:
      pyhelium example
      pyhelium example two_photon -o mine.toml
    """
    texts = {path.stem: path.read_text("utf-8") for path in sorted(_FOLDER.glob("*.toml"))}
    if name is None and output is None:
        for known, text in texts.items():
            print(f"{known:16}{text.splitlines()[0].removeprefix('# ')}")
        return
    chosen = (name or "").strip().lower().replace("-", "_").removesuffix(".toml")
    if chosen not in texts:
        fault = "-o needs a NAME" if name is None else f"there is none named {name!r}"
        raise InputError(f"example: {fault}; choose from {', '.join(texts)}")
    path = output or Path(f"{chosen}.toml")
    _write_new(path, texts[chosen].replace(f" {chosen}.toml", f" {_for_a_comment(path)}"))
    print(path)


def _for_a_comment(path: Path) -> str:
    """Quote the file's name for the commands that it suggests, which a user may paste."""
    return shlex.quote(path.name) if path.name.isprintable() else "FILE"


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: exists already; give another file's name with -o") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
