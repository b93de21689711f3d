"""Threads for work in NumPy. BLAS itself runs on one, as its idle threads would hinder OpenMP's."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from pyhelium.native.library import set_thread_count, thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def in_threads(
    function: Callable[[Item], Outcome], items: Iterable[Item], is_large: bool = True
) -> list[Outcome]:
    """Map a function over some items. Work that is not large stays on the calling thread."""
    items = list(items)
    workers = min(thread_count(), len(items))
    if workers < 2 or not is_large:
        return list(map(function, items))
    # A BLAS that is built with OpenMP would otherwise start a whole team in each worker.
    with ThreadPoolExecutor(workers, initializer=set_thread_count, initargs=(1,)) as pool:
        return list(pool.map(function, items))
