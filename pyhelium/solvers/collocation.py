"""The time stepper: Gauss collocation for i S dc/dt = H(t) c. One stage is the Cayley step.

A step of length h solves, for the stages k_i = i dc/dt at the times t + h node_i,

    S k_i + H(t_i) (i h Σ_j a_ij k_j - c) = 0,     and then     c ← c - i h Σ_i weight_i k_i.

In the eigenvectors of a, and without the field, the stages part into systems S + τ H with
τ = i h root. Their approximate inverses are the preconditioner.
"""

from collections.abc import Callable

import numpy as np

from pyhelium.arrays import Complexes, Reals
from pyhelium.engines.base import Map, Space
from pyhelium.native.kernels import combine
from pyhelium.operators.hamiltonian import Hamiltonian
from pyhelium.solvers.deflation import Deflation
from pyhelium.solvers.predictor import Predictor
from pyhelium.solvers.tableau import Tableau


class Stepper:
    def __init__(
        self,
        space: Space,
        hamiltonian: Hamiltonian,
        strength: Callable[[Reals], Reals],
        stages: int,
        tolerance: float,
        stationary: Complexes | None = None,
    ) -> None:
        """`strength` is A(t) or E(t), and `tolerance` bounds a step's last correction to the state.

        `stationary` is an eigenstate at the Hamiltonian's zero. What its eigensolver left of H c is
        taken off every step, so that it cannot leak into a weak field's tiny yields.
        """
        self.applications = 0  # of H to one vector
        self.absorbed = 0.0
        self._space, self._hamiltonian = space, hamiltonian
        self._strength, self._tolerance = strength, tolerance
        self._tableau = Tableau(stages)
        # What is left out has sharp edges, which S⁻¹ magnifies. The product's bounds are loose by
        # orders of magnitude: iterations begin to suffer at about ten times this.
        self.negligible = 4 * tolerance * space.splines.least_overlap
        self._h = space.solver_product(hamiltonian.operator, self.negligible)
        self._s = space.solver_product(hamiltonian.overlap, self.negligible)
        self._w = space.product(hamiltonian.absorption) if hamiltonian.absorption else None
        self.predictor = Predictor(space, stages)
        self._solve = space.linear_solver(stages, self._matrix, lambda x, y: self._inverse(x, y))
        self._work, self._residual = space.stack(stages), space.stack(stages)
        self._eigen_residual = np.zeros(0, complex)  # up to its last number that is not zero
        if stationary is not None:
            self._h(stationary, self._work[0])
            self._eigen_residual = self._work[
                0, : np.flatnonzero(self._work[0]).max(initial=-1) + 1
            ].copy()
        self._deflation = None if stationary is None else Deflation(space, hamiltonian, stationary)
        self._step = 0.0
        self._strengths = np.zeros(stages)
        self._inverse: Map

    def advance(self, state: Complexes, time: float, step: float) -> None:
        """Take one step, in place."""
        tableau, stages = self._tableau, self.predictor.current
        if step != self._step:
            self._change_step(step)
        self._strengths = self._strength(time + step * tableau.nodes)

        self._apply(self._minus_stage_states(state), stages, self._residual)
        self._residual[:, : len(self._eigen_residual)] += self._eigen_residual
        self._solve(self._residual, stages, self._tolerance * np.sqrt(len(stages)) / step)
        if self._deflation is not None:
            self._deflation.correct(stages, state, 1j * step * tableau.matrix, self._strengths)

        if self._w is not None:
            # d⟨c|S|c⟩/dt = -2 ⟨c|W|c⟩, and collocation integrates that law exactly.
            for x, y in zip(self._minus_stage_states(state), self._residual, strict=True):
                self._w(x, y)
            rates = self._space.inner_products(self._work, self._residual).diagonal().real
            self.absorbed += 2 * step * float(tableau.weights @ rates)
        combine(-1j * step * tableau.weights[None], stages, state[None], add=True)
        self.predictor.advance()

    def _change_step(self, step: float) -> None:
        self._step = step
        self._inverse = self._space.stage_inverse(
            self._hamiltonian, 1j * step * self._tableau.matrix, self.negligible
        )
        # Wake it wherever the wave has been, so that a resumed run goes on as the first would have.
        reached = np.zeros(self._work.shape[1], bool)
        for vector in self.predictor.memory()[0]:
            reached |= vector != 0
        self._work[:] = reached
        self._inverse(self._work, self._residual)

    def _minus_stage_states(self, state: Complexes) -> Complexes:
        weights = np.c_[1j * self._step * self._tableau.matrix, -np.ones(len(self._work))]
        combine(weights, self.predictor.current, self._work, extra=state)
        return self._work

    def _matrix(self, stages: Complexes, image: Complexes) -> None:
        combine(1j * self._step * self._tableau.matrix, stages, self._work)
        self._apply(self._work, stages, image)

    def _apply(self, states: Complexes, stages: Complexes, image: Complexes) -> None:
        """image_i = H(t_i) states_i + S stages_i"""
        for i, strength in enumerate(self._strengths):
            self._h(states[i], image[i], strength)
            self._s(stages[i], image[i], add=True)
            if self._w is not None:
                self._w(-1j * states[i], image[i], add=True)
        self.applications += len(stages)
