"""Prototypes, `derive` and the named designs."""

from symfilt.design import biquad, first_order
from symfilt.design.deriving import derive
from symfilt.design.pipeline import iir
from symfilt.design.prototypes import butterworth, chebyshev1, chebyshev2, linkwitz_riley
from symfilt.design.resonators import antiresonance, resonance, resonator
from symfilt.design.specification import from_spec
from symfilt.design.transcendental import bessel, elliptic

__all__ = [
    "antiresonance",
    "bessel",
    "biquad",
    "butterworth",
    "chebyshev1",
    "chebyshev2",
    "derive",
    "elliptic",
    "first_order",
    "from_spec",
    "iir",
    "linkwitz_riley",
    "resonance",
    "resonator",
]
