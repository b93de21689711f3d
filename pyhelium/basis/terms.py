"""Operators as sums of terms (band on r1) ⊗ (band on r2) ⊗ (angular factors)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyhelium.arrays import Reals
from pyhelium.basis.channels import Channel, Channels
from pyhelium.native.kernels import Table


@dataclass(frozen=True, eq=False)
class Term:
    source: Channel
    outer: Reals  # terms that share a band must share the array
    inner: Reals
    targets: Mapping[Channel, float]
    multipole: int | None = None  # λ: near the diagonal, its tensor replaces the two bands


@dataclass(frozen=True)
class Operator:
    """static + f × driven, for a real field strength f. All its elements are real."""

    channels: Channels
    static: Sequence[Term]
    driven: Sequence[Term] = ()
    near: Reals | None = None  # the multipoles' tensors, if a term has one
    _tables: dict[bool, tuple[Table, Reals]] = field(default_factory=dict, init=False, repr=False)

    def table(self, strength: float = 0.0) -> Table:
        """What the Fortran kernels take. With no field, the driven terms cost nothing."""
        with_field = bool(strength)
        if with_field not in self._tables:
            self._tables[with_field] = self._tabulate(self.driven if with_field else ())
        table, is_driven = self._tables[with_field]
        return table._replace(weights=np.where(is_driven, strength, 1.0) * table.weights)

    def parts(self) -> list["Operator"]:
        """The static terms, and then the driven ones if there are any, as operators."""
        return [
            Operator(self.channels, terms, near=self.near)
            for terms in (self.static, self.driven)
            if terms
        ]

    def _tabulate(self, driven: Iterable[Term]) -> tuple[Table, Reals]:
        index = self.channels.index
        tagged = [(term, False) for term in self.static] + [(term, True) for term in driven]
        bands = {id(band): band for term, _ in tagged for band in (term.outer, term.inner)}
        number = {key: count for count, key in enumerate(bands, start=1)}
        tagged.sort(key=lambda pair: (pair[0].source, number[id(pair[0].outer)]))
        terms = [term for term, _ in tagged]
        counts = [len(term.targets) for term in terms]
        columns = [
            [index[term.source] + 1 for term in terms],
            [number[id(term.outer)] for term in terms],
            [number[id(term.inner)] for term in terms],
            [0 if term.multipole is None else term.multipole + 1 for term in terms],
        ]
        n, width = terms[0].outer.shape
        table = Table(
            bands=np.array(list(bands.values())),
            near=np.zeros((1, n, (width + 1) // 2, width, width))
            if self.near is None
            else self.near,
            terms=np.array(columns, np.int32),
            start=np.cumsum([1, *counts], dtype=np.int32),
            targets=np.array([index[c] + 1 for term in terms for c in term.targets], np.int32),
            weights=np.array(
                [weight for term in terms for weight in term.targets.values()], complex
            ),
        )
        return table, np.repeat([float(tag) for _, tag in tagged], counts)
