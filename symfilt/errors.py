"""The exceptions that symfilt raises and the warning that it gives."""


class SymfiltError(ValueError):
    """Bad input, or a question with no answer. The message gives the rule, the value and the remedy."""


class ParseError(SymfiltError):
    """Text that is not a formula, or that has two readings."""


class NoClosedFormError(SymfiltError):
    """The answer exists, but symfilt has no formula for it."""


class TimeLimitError(SymfiltError):
    """The work did not finish in the time allowed."""


class PrecisionWarning(UserWarning):
    """Rounding to floating point visibly changes the filter."""
