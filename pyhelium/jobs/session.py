"""What surrounds every job: its engine, its threads, and the signal for a checkpoint."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from pyhelium.engines.base import Engine, Methods
from pyhelium.engines.choice import start_engine
from pyhelium.engines.threads import settle_threads, sharing_cores
from pyhelium.errors import InputError
from pyhelium.input.compare import is_same
from pyhelium.jobs.headroom import save_address_space


class Session:
    """An engine for a job. Work goes inside `with session:`, which may be entered many times."""

    def __init__(self, methods: Methods | Engine, *request: object) -> None:
        """`request` is the job's input and arguments as given, which all ranks must share.

        They may differ by rounding, so the job must go on with the first rank's. An engine in place
        of `methods` is that of a sweep's worker, whose threads are settled already.
        """
        save_address_space()
        self.engine = engine = methods if isinstance(methods, Engine) else start_engine(methods)
        self._entered: list[ExitStack] = []
        if engine is not methods:
            with _surviving_sigusr1(engine):
                check_agreement(engine, *request)
                engine.warnings = settle_threads(engine)
                engine.warn(engine.warnings)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if not self._entered:
                stack.enter_context(_surviving_sigusr1(self.engine))
                stack.enter_context(sharing_cores())
            self._entered.append(stack.pop_all())
        return self

    def __exit__(self, *_: object) -> None:
        self._entered.pop().close()


def check_agreement(engine: Engine, *request: object) -> None:
    if not all(engine.from_all(is_same(request, engine.agreed(request)))):
        raise InputError(
            "the ranks were given different inputs or arguments, but they share one calculation; "
            "to run several side by side, give scan its jobs, or start each as a job of its own"
        )


@contextmanager
def _surviving_sigusr1(engine: Engine) -> Iterator[None]:
    """SIGUSR1 asks for a checkpoint, and must not kill a job that keeps none.

    A job that keeps one sets its own handler over this, and a handler of the caller's stays.
    """

    def explain(*_: object) -> None:
        with suppress(RuntimeError):  # The signal came in the middle of another write to stderr.
            engine.warn(["SIGUSR1 wrote no checkpoint, as only a run with -o keeps one; going on"])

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
