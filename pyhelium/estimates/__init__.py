"""First guesses, from the atom and the light alone. A run measures how good they were."""
