"""The energies and the directions of the electrons, from the final state and the flux."""
