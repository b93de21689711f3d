"""The time step's preconditioner, which approximates (S + coupling ⊗ H)⁻¹.

M is that matrix without the field. A strong field's coupling F is put back by one Gauss-Seidel
sweep. The dipole joins only channels of opposite parity, so the even ones are solved first:

    y_even = M⁻¹ x_even,     y_odd = M⁻¹ (x_odd - F y_even).

That squares the factor by which an iteration lowers the residual, for half a product with F.

The windows know of no wall at the stepper's last column. So the last k - 1 columns are kept zero,
and then no product is cut off there.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.basis.cuts import Cuts, WindowLayout
from pyhelium.engines.base import Space
from pyhelium.operators.corner import CornerCorrection, corner_pays
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.operators.windows import lay_out_windows, window_reach


class Preconditioner:
    """It acts on stacks of one vector for each stage. `coupling` is i × step × Butcher matrix."""

    def __init__(
        self, space: Space, hamiltonian: Hamiltonian, coupling: Complexes, negligible: float = 0.0
    ) -> None:
        self._space, self._hamiltonian, self._coupling = space, hamiltonian, coupling
        # The first of these covers the box, and a second one the corner.
        self._windows: list[FastDiagonalisation] = []
        self._correct_corner: Callable[[Complexes], None] | None = None
        self._strong_field: Complexes | None = None
        self._negligible = calibration.PRECONDITIONER_ERROR_FACTOR * negligible
        self._work = cache(lambda dtype: [space.stack(len(coupling), dtype) for _ in range(2)])
        rows, guarded = space.rows, space.cuts.width - (space.splines.order - 1)
        guard = rows.within(0, rows.stop, guarded)
        self._guard = space.parts([rows.spans(guard)]) if guard.size else None
        if space.engine.methods.preconditioner == "separable":
            self._lay_out()
        else:
            self.set_coupling(coupling)

    def __call__(self, x: Complexes, y: Complexes) -> None:
        if self._strong_field is not None:
            self._sweep(x, y, self._strong_field)
        else:
            self._apply(x, y)
            if self._correct_corner is not None:
                self._correct_corner(y)
        if self._guard is not None:
            self._space.clear(y, self._guard)

    def _sweep(self, x: Complexes, y: Complexes, field: Complexes) -> None:
        space, (coupled, source) = self._space, self._work(x.dtype)
        self._windows[0].parity = 1
        self._apply(x, y)
        space.combine(-self._coupling, y, coupled)
        space.combine(np.eye(len(x)), x, source)
        to_odd = space.product(self._hamiltonian.even_to_odd, self._negligible)
        to_odd(coupled, source, field, add=True)
        self._windows[0].parity = -1
        self._apply(source, y)
        self._windows[0].parity = None

    def set_coupling(self, coupling: Complexes) -> None:
        """Change the step. The windows stay as they are, but sparse factors are made again."""
        self._coupling = coupling
        for windows in self._windows:
            windows.set_coupling(coupling)
        if not self._windows:
            operators = self._hamiltonian.overlap, self._hamiltonian.operator
            self._apply = self._space.block_solver(*operators, coupling)

    def set_field(self, coefficients: Complexes, step: float) -> None:
        """Give the f_g of a step, as [stage, group]."""
        if not self._windows:
            return
        mean = coefficients.sum(axis=0) / len(coefficients)
        for windows in self._windows:
            windows.set_field(mean)
        strength = step * np.abs(coefficients[:, 1:].real).max(initial=0)
        is_strong = self._space.engine.agreed(strength > calibration.STRONG_FIELD_PER_STEP)
        is_strong = is_strong and any(self._hamiltonian.even_to_odd.groups)
        self._strong_field = coefficients if is_strong else None

    def _lay_out(self) -> None:
        space, hamiltonian, cuts = self._space, self._hamiltonian, self._space.cuts
        in_single = space.splines.least_overlap > calibration.SINGLE_PRECISION_LEAST_OVERLAP
        reach = window_reach(hamiltonian, self._coupling)
        reach, in_single = space.engine.agreed((reach, in_single))

        def on(layout: WindowLayout) -> FastDiagonalisation:
            given = self._coupling, layout, self._negligible, in_single, space.kernels
            self._windows.append(FastDiagonalisation(hamiltonian, *given))
            return self._windows[-1]

        layout = lay_out_windows(hamiltonian, reach, cuts, space.engine.rank)
        self._apply = space.windowed_solver(on(layout))
        first = lay_out_windows(hamiltonian, reach, Cuts.between([0, cuts.front], cuts.width)).first
        if corner_pays(hamiltonian, first):
            correction = CornerCorrection(hamiltonian, on(first), cuts.whole(space.own_corner))
            self._correct_corner = space.corner_corrector(correction)
