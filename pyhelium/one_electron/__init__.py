"""One electron in the field of a nucleus: its Hamiltonian, its levels and its continuum."""
