"""Standard output, which with --json holds one object and nothing else."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


class Output:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json
        self._stream = sys.stdout
        if as_json and sys.stdout is sys.__stdout__:
            # What compiled libraries print, such as PETSc's -log_view, goes to standard error.
            self._stream = os.fdopen(os.dup(1), "w")
            os.dup2(2, 1)

    def show(self, values: dict[str, Any], describe: Callable[[], str]) -> None:
        text = json.dumps(values, indent=2) if self._as_json else describe()
        # The input's own text may have characters that a batch job's locale lacks.
        encoding = self._stream.encoding
        print(text.encode(encoding, "replace").decode(encoding), file=self._stream, flush=True)


@contextmanager
def keeping_warnings() -> Iterator[list[str]]:
    """Collect the warnings that are logged within the block. They are still printed."""
    kept: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        kept.append(record.getMessage())
        return True

    logger = logging.getLogger("pyhelium")
    logger.addFilter(keep)
    try:
        yield kept
    finally:
        logger.removeFilter(keep)
