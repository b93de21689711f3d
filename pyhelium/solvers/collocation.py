"""The time stepper: the implicit Gauss-Legendre Runge-Kutta method for i S dc/dt = H(t) c.

It is also called Gauss collocation. With one stage it is the Crank-Nicolson (Cayley) step, with H
taken at the midpoint. A step of length h solves, for the stages k_i = i dc/dt at the times t + h
node_i,

    S k_i + H(t_i) (i h Σ_j a_ij k_j - c) = 0,     and then     c ← c - i h Σ_i weight_i k_i.

In the eigenvectors of the Butcher matrix a, and without the field, the stages separate into systems
S + τ H, where τ is i h times an eigenvalue of a. Their approximate inverses are the preconditioner.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from pyhelium import calibration
from pyhelium.arrays import Complexes
from pyhelium.basis.splines import Splines
from pyhelium.engines.base import Map, Methods, NotConverged, Space
from pyhelium.errors import CalculationError
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.deflation import Deflation
from pyhelium.solvers.preconditioner import Preconditioner
from pyhelium.solvers.predictor import Predictor
from pyhelium.solvers.tableau import Tableau

# After each step, a watcher gets -ψ at the time of each stage, as a stack of the step's space.
Watch = Callable[[Space, Complexes], None]
# A solve in single precision gains over four digits, so this many use up double precision.
_MOST_REFINEMENTS = 4
_ROUNDING = float(np.finfo(float).eps)  # No smaller change shows in a state of unit norm.


def negligible_error(splines: Splines, tolerance: float) -> float:
    """Return the length of the error that screening may leave in a product.

    What screening leaves out has sharp edges, which S⁻¹ magnifies, so the limit is proportional to
    the least eigenvalue of the overlap. It can exceed the tolerance times that eigenvalue, because
    screening overestimates its own error by orders of magnitude.
    """
    return calibration.NEGLIGIBLE_ERROR_FACTOR * tolerance * splines.least_overlap


def fits_single_precision(change: float, negligible: float) -> bool:
    """Say whether single precision can hold the stages of a step that changes the state so much."""
    return bool(np.finfo(np.float32).eps * change <= calibration.STAGE_ROUNDING_SHARE * negligible)


def corrects_in_single_precision(splines: Splines, methods: Methods) -> bool:
    """Say whether single precision can solve for a correction, whatever the stages' size is."""
    is_tame = splines.least_overlap > calibration.SINGLE_PRECISION_LEAST_OVERLAP
    return is_tame and not methods.has_matrices


class Stepper:
    """Takes Gauss-Legendre Runge-Kutta steps, each by one preconditioned linear solve."""

    def __init__(
        self,
        space: Space,
        hamiltonian: Hamiltonian,
        stages: int,
        longest_step: float,
        tolerance: float,
        stationary: Complexes | None = None,
        dtype: DTypeLike = complex,
    ) -> None:
        """Set up the products, the preconditioner and the linear solver.

        `tolerance` bounds a step's last correction to the state. The stages are kept in the
        precision `dtype`. Their corrections are small, so single precision mostly holds those.

        `stationary` is an eigenstate whose energy is the Hamiltonian's zero. H times it should
        vanish, but the eigensolver leaves a small residual. That residual is taken off in every
        step, so that it cannot leak into the tiny yields of a weak field.
        """
        self.applications = 0  # This counts the products of H with one vector.
        self.last_correction = 0.0  # This is the norm of the latest step's last correction.
        self._space, self._hamiltonian, self._tolerance = space, hamiltonian, tolerance
        self._tableau = Tableau(stages)
        self.negligible = negligible_error(space.splines, tolerance)
        self._h_plus_s = space.stage_product(hamiltonian.plus_overlap, self.negligible)
        self._h = space.product(hamiltonian.operator, self.negligible)
        self._step, self._coupling = longest_step, 1j * longest_step * self._tableau.matrix
        # These are the f_g at the stages' times, as [stage, group].
        self._coefficients = hamiltonian.coefficients(self._tableau.nodes)
        self._inverse = Preconditioner(space, hamiltonian, self._coupling, self.negligible)
        self.predictor = Predictor(space, stages, tolerance / longest_step, dtype)
        is_single = corrects_in_single_precision(space.splines, space.engine.methods)
        own = np.complex64 if space.engine.agreed(is_single) else dtype
        self._solve = space.linear_solver(stages, self._matrix, self._inverse, own)
        # The solver lends these two stacks. Anyone may overwrite `spare` between two steps.
        self._residual, self.spare = self._solve.residual, self._solve.spare
        self._deflation = None
        if stationary is not None:
            # It is rounded as a step's own residual is, so that the two cancel exactly in no field.
            image, zero = self._residual[:1], self.predictor.current[:1]
            no_field = np.ones((1, 1), complex)
            self._h_plus_s(np.array([[0, 1]]), zero, stationary, self.spare[:1], no_field, image)
            self._deflation = Deflation(space, hamiltonian, stationary, image[0], self.spare)

    def advance(
        self, state: Complexes, coefficients: Complexes, step: float, watch: Watch | None = None
    ) -> float:
        """Take one step in place, given the f_g at its stages. Return the norm that is absorbed."""
        absorbed = self._take(state, coefficients, step, self.predictor.current, watch)
        self.predictor.advance()
        return absorbed

    def advance_aside(self, state: Complexes, time: float, part: float, step: float) -> float:
        """Take only the first `part` of the next `step`, and leave the predictor as it is."""
        stages = self._space.stack(len(self.spare), self.predictor.current.dtype)
        weights = self._tableau.interpolation(self._tableau.nodes * part / step)
        self._space.combine(weights, self.predictor.current, stages)
        coefficients = self._hamiltonian.coefficients(time + part * self._tableau.nodes)
        return self._take(state, coefficients, part, stages)

    def recall(
        self, stages: list[Complexes], fit: Complexes, steps: int, move: Map, has_new_tiles: bool
    ) -> None:
        """Take up a predictor, and wake the preconditioner's tiles that the wave has reached.

        Those are the tiles where a stage is not zero. If the tiles are laid out anew, only
        those with a large guess wake, and the stages are set to zero on the others.
        """
        ring = self.predictor.fill(stages, steps, move)
        if has_new_tiles:
            self._inverse(self.predictor.current, self._residual)
            self._space.clear_unmarked(ring, self._residual[0])
        else:
            self._space.mark_used(ring, self.spare)
            self._inverse(self.spare, self._residual)
        self.predictor.recall(fit)

    def close(self) -> None:
        """Free the linear solver. All the ranks must do so together."""
        self._solve.close()

    def drop(self) -> None:
        """Drop the linear solver, which refers back to this object and so would keep it alive."""
        del self._solve

    def _take(
        self,
        state: Complexes,
        coefficients: Complexes,
        step: float,
        stages: Complexes,
        watch: Watch | None = None,
    ) -> float:
        """Turn a guess at the stages into their solution, and add them to the state."""
        tableau = self._tableau
        if step != self._step:
            self._step, self._coupling = step, 1j * step * tableau.matrix
            self._inverse.set_coupling(self._coupling)
        self._coefficients = coefficients
        self._inverse.set_field(coefficients, step)

        # These are the weights of i h Σ_j a_ij k_j - c, which is minus the state at each stage.
        mixing = np.concatenate([self._coupling, np.full((len(stages), 1), -1)], axis=1)
        for _ in range(_MOST_REFINEMENTS):
            self.last_correction = self._improve(stages, state, mixing)
            if self.last_correction <= self._tolerance:
                break
        if not self.last_correction <= max(self._tolerance, _ROUNDING):
            raise _failure(f"its correction is still {self.last_correction:.1e} after refinement")
        if self._deflation is not None:
            self._deflation.correct(stages, state, self._coupling, self._coefficients)

        absorbed = 0.0
        if watch or self._coefficients.imag.any():
            states = self.spare
            self._space.combine(mixing, stages, states, extra=state)
            absorbed = self._absorbed(states)
            if watch:
                watch(self._space, states)
        self._space.combine(-1j * step * tableau.weights[None], stages, state[None], add=True)
        return absorbed

    def _improve(self, stages: Complexes, state: Complexes, mixing: Complexes) -> float:
        """Find the stages' true residual, and solve for it. Return the last correction's norm."""
        self._h_plus_s(mixing, stages, state, self.spare, self._coefficients, self._residual)
        self.applications += len(stages)
        if self._deflation is not None:
            self._deflation.add_own_residual(self._residual)
        scale = math.sqrt(len(stages)) / self._step
        try:
            return self._solve(stages, self._tolerance * scale) / scale
        except NotConverged as error:
            raise _failure(str(error)) from None

    def _absorbed(self, states: Complexes) -> float:
        """Return the norm that this step loses, given the states at its stages.

        The norm follows d⟨S⟩/dt = 2 Σ Im f_g ⟨O_g⟩, which the step's own quadrature integrates
        exactly.
        """
        self._h(states, self._residual, self._coefficients.imag)
        rates = self._space.inner_products(states, self._residual).diagonal().real
        return -2 * self._step * float(self._tableau.weights @ rates)

    def _matrix(self, stages: Complexes, image: Complexes, work: Complexes) -> None:
        """Apply the matrix of the step's linear system, 1 ⊗ S + H(t_i) (i h a ⊗ 1)."""
        self._h_plus_s(self._coupling, stages, None, work, self._coefficients, image)
        self.applications += len(stages)


def _failure(reason: str) -> CalculationError:
    return CalculationError(
        f"a time step did not converge: {reason}. Shorten propagation.step, or raise "
        "propagation.tolerance if it is near rounding"
    )
