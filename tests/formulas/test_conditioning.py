"""Formulas are measured against SymPy's own evalf of the filter's exact coefficients."""

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf

RATIOS = [1e-7, 1e-5, 1e-3, 0.1, 0.25, 0.25 - 2e-9, 0.4, 0.49]


def error(h, **values):
    """The worst error of a coefficient, relative to the largest of its numerator or denominator."""
    # The tiny offset steps off a 0/0.
    point = {
        x: sp.Float(values[x.name], 120) * (1 + sp.Float(i + 1, 120) / 10**40)
        for i, x in enumerate(h.parameters)
    }
    worst = 0
    for section, row in zip(h.sections(), sf.lambdify(h).sos(**values), strict=True):
        for exact, ours in zip(section.coefficients(), (row[:3], row[3:]), strict=True):
            exact = [c.xreplace(point).evalf(120) for c in exact]
            worst = max(
                worst, max(abs(c - v) for c, v in zip(exact, ours, strict=False)) / max(map(abs, exact))
            )
    return float(worst)


TYPED = {
    "cookbook low-pass": "((1-cos(w))/2 + (1-cos(w))/z + (1-cos(w))/2/z^2)"
    "/(1+sin(w)/3 - 2*cos(w)/z + (1-sin(w)/3)/z^2)",
    "pole with a 0/0": "(1 - (1-sin(w))/cos(w))/2*(1 + 1/z)/(1 - (1-sin(w))/cos(w)/z)",
    "one pole": "(cos(w) - 1 + sqrt((2-cos(w))^2 - 1))/(1 - (2 - cos(w) - sqrt((2-cos(w))^2 - 1))/z)",
    "smoother": "(1 - exp(-w))/(1 - exp(-w)/z)",
    "resonator gain": "(1 - 2*exp(-w/5)*cos(w) + exp(-2*w/5))/(1 - 2*exp(-w/5)*cos(w)/z + exp(-2*w/5)/z^2)",
    "root near one": "(sqrt(1 + w^2) - 1)/(1 - 0.5/z)",
    "logarithm": "log(1 + w)/(1 - 0.5/z)",
    "hyperbolic": "(cosh(w) - 1)/(1 - 0.5/z)",
    "two cosines": "(cos(w) - cos(2*w))/(1 - 0.5/z)",
    "third order": "(w - sin(w))/(1 - 0.5/z)",
}


@pytest.mark.parametrize("text", TYPED.values(), ids=TYPED)
def test_textbook_formulas_are_repaired(text):
    h = sf.DigitalFilter(text, assume="0 < w < pi")
    assert max(error(h, w=2 * np.pi * ratio) for ratio in RATIOS) < 1e-14


@pytest.mark.parametrize("band", ["lowpass", "highpass"])
def test_bilinear_designs_keep_14_digits(band):
    h = sf.iir(sf.chebyshev1(3, ripple_db="ripple"), band, "fc", fs="fs")
    errors = [error(h, fc=r * 48000, fs=48000, ripple=ripple) for r in RATIOS[:-1] for ripple in (1e-4, 3)]
    assert max(errors) < 1e-14


@pytest.mark.parametrize("band", ["bandpass", "bandstop"])
def test_wide_bands_keep_14_digits(band):
    h = sf.iir(sf.butterworth(3), band, ("f1", "f2"), fs=1)
    assert max(error(h, f1=f1, f2=f2) for f1, f2 in [(1e-7, 3e-7), (1e-7, 0.4), (0.1, 0.25)]) < 1e-14


def test_impulse_invariance_of_slow_poles():
    h = sf.impulse_invariant(sf.AnalogFilter("1/((s + 1)*(s + 3))"), fs="fs")
    b, _ = sf.lambdify(h).ba(fs=1e6)
    assert b == pytest.approx([0, 9.999980000022e-13], rel=1e-12, abs=0)


def test_two_poles_may_meet():
    h = sf.DigitalFilter(
        "(exp(-a) - exp(-b))/(b - a)/z/(1 - exp(-a)/z)/(1 - exp(-b)/z)", assume=["a > 0", "b > 0"]
    )
    assert (
        max(error(h, a=a, b=b) for a, b in [(1e-6, 2e-6), (0.5, 0.5), (0.5, 0.5 + 1e-9), (2, 1e-6)]) < 1e-14
    )


def test_a_constant_that_cancels_is_rounded_once():
    tiny = sp.Rational(1, 10**30)
    b0 = sf.lambdify(sf.DigitalFilter((1 - sp.cos(tiny)) / (1 - 1 / (2 * sf.z)))).sos()[0, 0]
    assert b0 == 5e-61


def test_a_sum_and_its_negative_are_named_without_a_loop():
    circuit = sf.AnalogFilter("1/(1 + s*D*(R + S) + s^2*R*S*C*D)", assume="R > 0, S > 0, C > 0, D > 0")
    b, a, _ = signal.cont2discrete(([1], [2e-7, 3e-4, 1]), 1 / 48000)
    ours = sf.lambdify(sf.zero_order_hold(circuit, fs="fs")).sos(R=1e3, S=2e3, C=1e-6, D=1e-7, fs=48000)
    assert ours[0] == pytest.approx([*b[0], *a])


def test_an_absolute_value_may_hold_a_formula_with_a_limit():
    k = "sin(pi*f/2)"
    h = sf.DigitalFilter(
        f"2*{k}*Abs({k} - 1/{k})/(1 + (1 - 2*{k}^2)/z)", assume=[f"1/4 > 2*{k}", f"2 > 1/{k} - {k}"]
    )
    assert sf.lambdify(h).sos(f=-0.1)[0, 0] == pytest.approx(-2 * np.cos(np.pi / 20) ** 2)
