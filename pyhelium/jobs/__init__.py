"""Whole jobs, from input to answer. They join the other packages, and hold no physics."""
