"""Exact results as floats, by plain SymPy, so that tests can compare them with SciPy."""

import numpy as np
import sympy as sp


def floats(values, **at):
    """Evaluate expressions with symbols given by name."""
    exact = {name: sp.Rational(str(value)) for name, value in at.items()}
    exprs = [sp.S(v) for v in values]
    array = np.array(
        [complex(v.xreplace({x: exact[x.name] for x in v.free_symbols}).evalf(20)) for v in exprs]
    )
    return array if array.imag.any() else array.real


def value(expr, **at):
    return floats([expr], **at)[0]


def curve(expr, variable, points, **at):
    return np.array([value(expr, **at, **{variable: x}) for x in points])


def section_response(h, omegas, /, **at):
    """The response from the sections' coefficients, rounded to doubles."""
    total = 1
    for section in h.sections():
        values = {x.name: at[x.name] for x in section.parameters}
        b, a = (floats(side) for side in section.subs(values).coefficients())
        if str(h.variable) == "s":
            total = total * np.polyval(b, 1j * omegas) / np.polyval(a, 1j * omegas)
        else:
            total = (
                total * np.polyval(b[::-1], np.exp(-1j * omegas)) / np.polyval(a[::-1], np.exp(-1j * omegas))
            )
    return total


def random_polynomials(seed, *, highest=5, complex_too=False):
    """Short decimal coefficients, with roots on both sides of the axis and of the circle."""
    rng = np.random.default_rng(seed)

    def draw():
        size = rng.integers(2, highest + 2)
        c = rng.integers(1, 30, size) * rng.choice([-1, 1], size) / 10
        return c + 1j * rng.integers(-9, 10, size) / 10 if complex_too else c

    return draw(), draw()
