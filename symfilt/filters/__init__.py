"""The two values, `AnalogFilter` and `DigitalFilter`, and their forms."""

from symfilt.filters.base import Coefficients, Filter, Zpk, expect
from symfilt.filters.kinds import AnalogFilter, DigitalFilter, read_filter
from symfilt.filters.storage import from_json, to_json

__all__ = [
    "AnalogFilter",
    "Coefficients",
    "DigitalFilter",
    "Filter",
    "Zpk",
    "expect",
    "from_json",
    "read_filter",
    "to_json",
]
