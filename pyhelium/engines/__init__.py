"""Engines supply vectors, their distribution, and the Krylov and eigen solvers. No physics."""
