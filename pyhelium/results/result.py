"""The one object that a run returns."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyhelium.analysis.state import State
from pyhelium.results import file
from pyhelium.results.answers import Answers


@dataclass(frozen=True)
class Result(Answers):
    input: dict[str, Any] = field(repr=False)  # with its defaults; `run` takes it back
    state: State = field(repr=False, compare=False)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file. Under MPI, all ranks must call it."""
        file.write(Path(path), self.input, self.as_dict(), self.state, overwrite)


def load(path: str | os.PathLike[str]) -> Result:
    """Read a file that `Result.save` or `pyhelium run -o` wrote."""
    return file.read(Path(path), Result._from_dict)
