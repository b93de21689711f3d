"""This package turns what a user wrote into a checked `Input`. Start at `reader.read_input`."""
