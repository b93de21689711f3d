"""The `pyhelium` command. It imports the numerical code late, to answer bad input at once."""

import logging
import os
import re
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress

from pyhelium.cli.commands import app
from pyhelium.cli.failures import exit_status
from pyhelium.engines.launcher import find_launch
from pyhelium.engines.petsc.world import world
from pyhelium.errors import InputError


def main() -> None:
    arguments = _without_petsc_options(sys.argv[1:])
    launch = find_launch()
    with exit_status(), ExitStack() as stack:
        if launch is not None and launch.has_others:
            with suppress(InputError):  # a command that needs MPI meets this error again
                world()  # so that the ranks can agree on one message for bad input
        if launch is not None and launch.rank > 0:
            nowhere = stack.enter_context(open(os.devnull, "w"))
            stack.enter_context(redirect_stdout(nowhere))
            stack.enter_context(redirect_stderr(nowhere))
        logging.basicConfig(format="pyhelium: warning: %(message)s")
        app(arguments, prog_name="pyhelium")


def _without_petsc_options(arguments: list[str]) -> list[str]:
    """Move flags such as -log_view, each with the value after it if any, to PETSC_OPTIONS."""
    ours: list[str] = []
    theirs: list[str] = []
    after_flag = False
    for argument in arguments:
        is_flag = bool(re.fullmatch(r"-(?!o(?!ptions_))[a-z]+_\w+", argument))
        is_value = after_flag and not re.match(r"-[^\d.]|.*\.toml$", argument)
        (theirs if is_flag or is_value else ours).append(argument)
        after_flag = is_flag
    if theirs:
        os.environ["PETSC_OPTIONS"] = " ".join([os.environ.get("PETSC_OPTIONS", ""), *theirs])
    return ours
