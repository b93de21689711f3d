"""The `gpu` engine: the time step on one card, through CuPy. All else stays on the host.

Only `card.py` imports CuPy, and only when a card is asked for. The kernels in `kernels/` work on
the same packed states, tables and windows as the Fortran.
"""
