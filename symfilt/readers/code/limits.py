"""How much code is read, and the error that says where a reading stopped."""

from symfilt.errors import SymfiltError

MOST_CHARACTERS = 2_000_000  # in all files
MOST_TOKENS = 1_000_000  # after macros are put in
MOST_STEPS = 1_000_000  # operations carried out, on all paths
DEEPEST_CALL = 40
LONGEST_ARRAY = 4_000_000
LARGEST_FORMULA = 20_000  # parts of one coefficient
MOST_PATHS = 64  # through the tests on parameters
MOST_CHOICES_IN_TIME = 8  # samples at which a test is a new one, as that of a count against a parameter
MOST_SAMPLES = 20_000  # that are followed one by one; a ring is passed in a few strides


class CodeError(SymfiltError):
    """Code that is not understood, or is not a linear and time-invariant filter."""


class LimitError(CodeError):
    """No other path through the code can help."""


class UnsteadyError(CodeError):
    """The work was not found to be the same at every sample."""


class NoValueError(CodeError):
    """The code fails on this path, as by an assertion or a division by zero."""


class OutsideError(CodeError):
    """The code goes past an end of the block that it is given."""
