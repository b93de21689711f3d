"""What surrounds every job: its engine, its threads, and the signal for a checkpoint."""

import hashlib
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pyhelium.engines.base import Engine
from pyhelium.engines.threads import settle_threads, sharing_cores
from pyhelium.errors import InputError
from pyhelium.input.schema import Input
from pyhelium.jobs.engine_choice import start_engine
from pyhelium.jobs.headroom import save_address_space

_log = logging.getLogger("pyhelium")


@contextmanager
def session(spec: Input, *arguments: object) -> Iterator[Engine]:
    """`arguments` are the job's own, which like the input must be the same on every rank."""
    save_address_space()
    engine = start_engine(spec.solver)
    with _surviving_sigusr1(engine):
        check_agreement(engine, spec, *arguments)
        engine.warnings = settle_threads(engine)
        warn(engine, engine.warnings)
        with sharing_cores():
            yield engine


def check_agreement(engine: Engine, *request: object) -> None:
    if len(set(engine.from_all(hashlib.sha256(repr(request).encode()).digest()))) > 1:
        raise InputError(
            "the ranks were given different inputs or arguments, but they share one calculation; "
            "to run several side by side, start each as a job of its own, as scan --part does"
        )


def warn(engine: Engine, warnings: list[str]) -> None:
    for warning in warnings if engine.rank == 0 else ():
        _log.warning(warning)


@contextmanager
def _surviving_sigusr1(engine: Engine) -> Iterator[None]:
    """SIGUSR1 asks for a checkpoint, and must not kill a job that keeps none.

    A job that keeps one sets its own handler over this, and a handler of the caller's stays.
    """

    def explain(*_: object) -> None:
        with suppress(RuntimeError):  # The signal came in the middle of another write to stderr.
            warn(engine, ["SIGUSR1 wrote no checkpoint, as only a run with -o keeps one; going on"])

    before = signal.getsignal(signal.SIGUSR1)
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or before not in (signal.SIG_DFL, signal.SIG_IGN):
        yield
        return
    signal.signal(signal.SIGUSR1, explain)
    try:
        yield
    finally:
        signal.signal(signal.SIGUSR1, before)
