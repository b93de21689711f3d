"""The Hamiltonian, and the approximate inverses that the solvers use."""
