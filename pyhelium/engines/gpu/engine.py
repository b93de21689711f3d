"""The engine, which is the local one but for the time step's vectors. Those lie on the card."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.cuts import Cuts
from pyhelium.engines import base
from pyhelium.engines.gpu import product, tiles, vectors
from pyhelium.engines.gpu.card import Array, Card, reason_of
from pyhelium.engines.local import LocalEngine, LocalSpace
from pyhelium.errors import InputError


class CardKernels:
    """The `Kernels` of a card."""

    def __init__(self, card: Card) -> None:
        self._card, self.zeros, self.empty = card, card.zeros, card.empty
        self.apply_table = partial(product.apply_table, card)
        self.solve_separable = partial(tiles.solve_separable, card)

    def combine(
        self,
        weights: Complexes | Reals,
        x: Array,
        y: Array,
        add: bool = False,
        extra: Array | None = None,
        parts: base.Parts | None = None,
    ) -> None:
        vectors.combine(self._card, weights, x, y, add, extra, parts)

    def inner_products(self, x: Array, y: Array, parts: base.Parts | None = None) -> Complexes:
        return vectors.inner_products(self._card, x, y, parts)

    def on_host(self, x: Array) -> Any:
        return x.get()

    def copier(self, length: int) -> base.Map:
        def copy(x: Array, y: Array) -> None:
            part = x[:length]
            if self._card.holds(x) != self._card.holds(y):
                part = part.get() if self._card.holds(x) else self._card.upload(part)
            y[:length] = part

        return copy


class GpuEngine(LocalEngine):
    name = "gpu"

    def __init__(self, place: int | None = None, host: base.Engine | None = None) -> None:
        """It may stand in for the `host` engine of a session, which then takes its warnings."""
        self._card, self._host = Card(place), host
        self.warnings = host.warnings if host else ()
        self.card, self._kernels = self._card.name, CardKernels(self._card)

    def __reduce__(self) -> tuple[type[LocalEngine], tuple[()]]:
        """A result refers to its engine, but needs no card in another process."""
        return LocalEngine, ()

    def stepping_space(self, whole: base.Space, cuts: Cuts) -> base.Space:
        return LocalSpace(self, whole.splines, whole.channels, cuts, self._kernels)

    def warn(self, warnings: Iterable[str]) -> None:
        base.Engine.warn(self._host or self, warnings)

    def is_proven(self) -> bool:
        """Tell whether the card is of the make that was tried, and compiles and runs a kernel."""
        if self._card.cupy.cuda.runtime.is_hip:
            return False
        try:
            ones = self._card.upload(np.ones((1, 3), complex))
            return bool(self._kernels.inner_products(ones, ones)[0, 0] == 3)
        except Exception as error:  # CuPy's have no common base.
            self.warn([f"{self.card} is not used, as it cannot run a kernel ({reason_of(error)})"])
            return False

    def free_card_bytes(self) -> float:
        return self._card.free_bytes()

    def tidy(self) -> None:
        self._card.release()

    def versions(self) -> dict[str, str]:
        return {"cupy": self._card.cupy.__version__}


def offered_beside(host: base.Engine) -> GpuEngine | None:
    """Return an engine that may be chosen unasked, if this machine has one."""
    try:
        engine = GpuEngine(host=host)
    except InputError:
        return None
    return engine if engine.is_proven() else None
