"""What pyhelium raises on purpose."""


class InputError(ValueError):
    """The input cannot be run. The message names the key; the command exits with status 2."""


class CalculationError(RuntimeError):
    """A calculation failed, so there is no number. The command exits with status 1."""


class Stopped(CalculationError):
    """A signal ended a run, after its checkpoint was written."""


class Damaged(InputError):
    """A result or a checkpoint cannot be read."""
