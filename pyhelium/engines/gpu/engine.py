"""The engine, which is the local one but for the time step's vectors. Those lie on the card."""

from functools import partial
from typing import Any

from pyhelium.arrays import Complexes, Reals
from pyhelium.basis.cuts import Cuts
from pyhelium.engines import base
from pyhelium.engines.gpu import product, tiles, vectors
from pyhelium.engines.gpu.card import Array, Card
from pyhelium.engines.local import LocalEngine, LocalSpace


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

    def __init__(self, place: int | None = None) -> None:
        self._card = Card(place)
        self.card, self._kernels = self._card.name, CardKernels(self._card)

    def __reduce__(self) -> tuple[type[LocalEngine], tuple[()]]:
        """A result refers to its engine, but needs no card in another process."""
        return LocalEngine, ()

    def stepping_space(self, whole: base.Space, cuts: Cuts) -> base.Space:
        return LocalSpace(self, whole.splines, whole.channels, cuts.front, self._kernels)

    def free_card_bytes(self) -> float:
        return self._card.free_bytes()

    def tidy(self) -> None:
        self._card.release()

    def versions(self) -> dict[str, str]:
        return {"cupy": self._card.cupy.__version__}
