"""The `pyhelium` command. It imports the numerical code late, to answer bad input at once."""

import atexit
import gc
import logging
import os
import signal
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress

from pyhelium.cli.commands import app
from pyhelium.cli.failures import exit_status
from pyhelium.engines.launcher import find_launch
from pyhelium.engines.petsc import options
from pyhelium.engines.petsc.world import world
from pyhelium.errors import InputError
from pyhelium.native import waiting
from pyhelium.system import check_system


def main() -> None:
    atexit.register(gc.freeze)  # Python's last search for garbage would take a tenth of a second.
    with exit_status(), ExitStack() as stack:
        check_system()
        # A batch system may ask for a checkpoint before the job has begun, or as it ends.
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        if not waiting.is_runtime_loaded():  # NumPy's BLAS may load it before our library does.
            stack.enter_context(waiting.our_waits_on_loading())
        arguments, launch = options.take_from(sys.argv[1:]), find_launch()
        if "plot" not in arguments[:1]:
            # Jobs keep BLAS on one thread, but it would start one for each core as it loads. They
            # spin for a while, and their buffers count against ulimit -v.
            os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        if launch is not None and launch.rank > 0:
            if not _is_calculation(arguments):
                return
            nowhere = stack.enter_context(open(os.devnull, "w"))
            stack.enter_context(redirect_stdout(nowhere))
            stack.enter_context(redirect_stderr(nowhere))
        logging.basicConfig(format="pyhelium: warning: %(message)s")
        if launch is not None and _is_calculation(arguments):
            with suppress(InputError):  # A command that needs MPI meets this error again.
                if launch.has_others or launch.ranks is None:
                    # MPI starts now, so that the ranks can agree on one message for bad input.
                    world()
        app(arguments, prog_name="pyhelium")


def _is_calculation(arguments: list[str]) -> bool:
    """Help, the version and the examples need no MPI, and the first rank gives them alone."""
    flags = arguments[: arguments.index("--")] if "--" in arguments else arguments
    return (
        bool(flags) and flags[0] not in ("example", "--version") and not {"-h", "--help"} & {*flags}
    )
