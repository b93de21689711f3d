"""The physical problem, in atomic units. It knows nothing of its discretisation."""
