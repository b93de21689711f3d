"""Start the engine that an input asks for."""

from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from pyhelium.engines.base import Engine
from pyhelium.engines.local import LocalEngine
from pyhelium.input.schema import Input


@contextmanager
def session(spec: Input) -> Iterator[Engine]:
    # The threads are OpenMP's. BLAS threads would spin on the same cores while they wait.
    with threadpool_limits(1, user_api="blas"):
        yield LocalEngine()
