"""What can be said of a run before it is made, from the atom and the pulses alone."""
