"""The exceptions that pyhelium raises on purpose."""


class InputError(ValueError):
    """The input or an argument is bad, so the call is refused.

    The message names the key or the argument, and says what to change. It is a `ValueError`. On the
    command line it gives the exit status 2.
    """


class CalculationError(RuntimeError):
    """A calculation failed, or cannot give a number that could be trusted.

    For example, a solver did not converge, or an absorber spoilt the spectrum that was asked for.
    The message gives the reason. It is a `RuntimeError`. On the command line it gives the exit
    status 1.
    """


class Stopped(CalculationError):
    """A signal ended a run, after its checkpoint was written."""


class Damaged(InputError):
    """A result or a checkpoint cannot be read."""


class TooLarge(InputError):
    """The basis that the input needs is beyond the memory, or beyond the limits of its keys."""


class KeyProblem(ValueError):
    """An error in one key of a section. The reader puts the full name of the key before it."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key
