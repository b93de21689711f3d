"""Bound levels and time propagation, on any engine."""
