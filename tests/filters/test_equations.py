import numpy as np
import pytest
import sympy as sp

import symfilt as sf
from tests.reference import floats

read = sf.DigitalFilter.from_equations


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("y[n] = b0*x[n] + b1*x[n-1] - a1*y[n-1]", "(b0 + b1/z)/(1 + a1/z)"),
        (
            "w[n] = x[n] - a1*w[n-1] - a2*w[n-2]\ny[n] = b0*w[n] + b2*w[n-2]",
            "(b0 + b2/z^2)/(1 + a1/z + a2/z^2)",
        ),
        ("y[n] = b0*x[n] + s[n]\ns[n+1] = b1*x[n] - a1*y[n]", "(b0 + b1/z)/(1 + a1/z)"),
        (
            "y[n] = g*(x[n] - y[n]) + s[n-1]  # a delay-free loop\ns[n] = 2*y[n] - s[n-1]",
            "g*(z + 1)/((1 + g)*z + g - 1)",
        ),
        ("a = exp(-w)\ny[n] = x[n] + a*y[n-1]", "1/(1 - exp(-w)/z)"),
        ("v = (x - s)*g; y = v + s; s = y + v;", "g*(z + 1)/(z + 2*g - 1)"),
        ("y = x - x1; x1 = x", "1 - 1/z"),
    ],
)
def test_known_structures(text, expected):
    assert sp.cancel(read(text).expr - sf.parse(expected)) == 0


def test_code_is_read_as_it_runs():
    low = band = 0.0
    expected = []
    for x in [1, 0, 0, 0, 0, 0]:
        low += 0.3 * band
        band += 0.3 * (x - low - 0.7 * band)
        expected.append(low)
    h = read("low += f*band\nhigh = x - low - q*band\nband += f*high\ny = low")
    assert floats(sf.impulse_samples(h, 6), f=0.3, q=0.7) == pytest.approx(np.array(expected))


def test_the_difference_equation_reads_back():
    h = sf.DigitalFilter("(b0 + b1/z + b2/z^2)/(1 + a1/z + a2/z^2)")
    assert read(sf.difference_equation(h)).coefficients() == h.coefficients()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y[n] = x[n]*y[n-1]", "not linear"),
        ("y[n] = tanh(x[n])", "not linear"),
        ("y[n] = x[n] + 1", "not linear"),
        ("y[n] = n*x[n]", "constants"),
        ("y[n] = x[2*n]", "index"),
        ("y[n] = x[n] + w[n]", "needs one equation"),
        ("y[n] = y[n] + x[n]", "signal y|determine"),
        ("v[n] = x[n]", "no signal y"),
        ("x[n] + 1", "one equation"),
        ("", "from 1"),
    ],
)
def test_bad_equations(text, cause):
    with pytest.raises(sf.SymfiltError, match=cause):
        read(text)


@pytest.mark.parametrize(
    "text", ["float y = 0.25f*x + .75f*y; /* smooth */", "y(n) = 0.25*x(n) + 0.75*y(n - 1)"]
)
def test_c_and_round_brackets(text):
    assert read(text).coefficients() == ((sp.Rational(1, 4),), (1, -sp.Rational(3, 4)))
