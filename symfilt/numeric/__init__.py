"""A filter's assignments, lambdified: coefficients, responses and running signals."""

from symfilt.numeric.compiled import CompiledFilter, lambdify
from symfilt.numeric.measuring import Accuracy, accuracy
from symfilt.numeric.stream import Stream

__all__ = ["Accuracy", "CompiledFilter", "Stream", "accuracy", "lambdify"]
