"""The time step's preconditioner, which approximates (S + coupling ⊗ H)⁻¹.

M is that matrix without the field. A strong field's coupling F is put back by one Gauss-Seidel
sweep. The dipole joins only channels of opposite parity, so the even ones are solved first:

    y_even = M⁻¹ x_even,     y_odd = M⁻¹ (x_odd - F y_even).

That squares the factor by which an iteration lowers the residual, for half a product with F.
"""

from functools import cache

import numpy as np

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.engines.base import Space
from pyhelium.operators.fast_diagonalisation import FastDiagonalisation
from pyhelium.operators.hamiltonian import Hamiltonian


class Preconditioner:
    """It acts on stacks of one vector for each stage. `coupling` is i × step × Butcher matrix."""

    def __init__(
        self, space: Space, hamiltonian: Hamiltonian, coupling: Complexes, negligible: float = 0.0
    ) -> None:
        self._space, self._hamiltonian, self._coupling = space, hamiltonian, coupling
        self._windows: FastDiagonalisation | None = None
        self._strong_field: Complexes | None = None
        self._negligible = calibration.PRECONDITIONER_ERROR_FACTOR * negligible
        self._work = cache(lambda dtype: [space.stack(len(coupling), dtype) for _ in range(2)])
        if space.engine.methods.preconditioner == "separable":
            own = space.cuts, space.engine.rank, space.engine.agreed
            self._windows = FastDiagonalisation(hamiltonian, coupling, negligible, *own)
            self._apply = space.windowed_solver(self._windows)
        else:
            self.set_coupling(coupling)

    def __call__(self, x: Complexes, y: Complexes) -> None:
        if self._windows is None or self._strong_field is None:
            self._apply(x, y)
            return
        space, (coupled, source) = self._space, self._work(x.dtype)
        self._windows.parity = 1
        self._apply(x, y)
        space.combine(-self._coupling, y, coupled)
        space.combine(np.eye(len(x)), x, source)
        to_odd = space.product(self._hamiltonian.even_to_odd, self._negligible)
        to_odd(coupled, source, self._strong_field, add=True)
        self._windows.parity = -1
        self._apply(source, y)
        self._windows.parity = None

    def set_coupling(self, coupling: Complexes) -> None:
        """Change the step. The windows stay as they are, but sparse factors are made again."""
        self._coupling = coupling
        if self._windows is not None:
            self._windows.set_coupling(coupling)
        else:
            operators = self._hamiltonian.overlap, self._hamiltonian.operator
            self._apply = self._space.block_solver(*operators, coupling)

    def set_field(self, coefficients: Complexes, step: float) -> None:
        """Give the f_g of a step, as [stage, group]."""
        if self._windows is None:
            return
        self._windows.set_field(coefficients.mean(axis=0))
        strength = step * np.abs(coefficients[:, 1:].real).max(initial=0)
        is_strong = self._space.engine.agreed(strength > calibration.STRONG_FIELD_PER_STEP)
        is_strong = is_strong and any(self._hamiltonian.even_to_odd.groups)
        self._strong_field = coefficients if is_strong else None
