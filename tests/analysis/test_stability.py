import numpy as np
import pytest
import sympy as sp

import symfilt as sf


def test_a_generic_biquad_gives_the_triangle():
    found = sf.stability_conditions(sf.DigitalFilter("(b0 + b1/z + b2/z^2)/(1 + a1/z + a2/z^2)"))
    a1, a2 = sp.symbols("a1 a2", real=True)
    assert {sp.expand(r.gts - r.lts) for r in found.args} == {1 - a2, 1 + a1 + a2, 1 - a1 + a2}


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("kind", [sf.AnalogFilter, sf.DigitalFilter])
def test_conditions_agree_with_the_roots(kind, order):
    a = sp.symbols(f"a1:{order + 1}", real=True)
    condition = sp.lambdify(a, sf.stability_conditions(kind.from_coefficients([1], [1, *a])))
    rng, seen = np.random.default_rng(order), set()
    for _ in range(300):
        pairs = rng.normal(-0.4, 0.5, order // 2) + 1j * rng.normal(0, 0.6, order // 2)
        roots = np.concatenate([pairs, pairs.conj(), rng.normal(-0.4, 0.7, order % 2)])
        stable = (roots.real < 0).all() if kind is sf.AnalogFilter else (abs(roots) < 1).all()
        assert condition(*np.poly(roots).real[1:]) == stable
        seen.add(stable)
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("text", "assume", "expected"),
    [
        ("1/(z - 1/2)", (), True),
        ("1/(z + 2)", (), False),
        ("1/(z - 2 - a)", "a > 0", False),
        ("1/(z - a)", (), None),
        ("1/(z - 1)", (), False),
        ("(1 - z^-4)/(1 - 1/z)", (), True),
        ("1/(z - 0.6 - 0.8I)", (), False),
        ("1/(z^2 + 0.5I*z + 0.1)", (), True),
        ("1/(1 - g/z^1000)", "0 < g < 1", True),
        ("1/(1 - 2*r*cos(w)/z + r^2/z^2)", "0 < r < 1", True),
        ("1/(z - 1 + 1e-40)", (), True),
        ("1/(s^3 + s^2 + s + 1)", (), False),
        ("1/(-s^2 - s - 1)", (), True),
        ("1/(s^3 + s^2 + s + k)", "k > 1", False),
        ("s + 1", (), False),
    ],
)
def test_is_stable(text, assume, expected):
    assert (
        sf.is_stable((sf.DigitalFilter if "z" in text else sf.AnalogFilter)(text, assume=assume)) is expected
    )


@pytest.mark.parametrize(
    "design",
    [
        lambda: sf.iir(sf.butterworth(24), "highpass", "fc", fs="fs"),
        lambda: sf.iir(sf.butterworth(4), "bandpass", ("f1", "f2"), fs="fs"),
        lambda: sf.iir(sf.chebyshev1(4, ripple_db="r"), "lowpass", "fc", fs="fs"),
        lambda: sf.iir(sf.chebyshev2(3, stopband_db="r"), "bandstop", ("f1", "f2"), fs="fs"),
        lambda: sf.biquad.peaking("f", q="q", gain_db="g", fs="fs"),
        lambda: sf.first_order.one_pole_lowpass("fc", fs="fs"),
        lambda: sf.impulse_invariant(sf.butterworth(3), fs="fs"),
    ],
)
def test_designs_are_stable_for_all_their_values(design):
    assert sf.is_stable(design()) is True


def test_minimum_phase():
    assert sf.is_minimum_phase(sf.biquad.peaking("f", q="q", gain_db="g", fs="fs")) is True
    assert sf.is_minimum_phase(sf.AnalogFilter("(s - 1)/(s + 1)")) is False
    assert sf.is_minimum_phase(sf.DigitalFilter("1/(z - 0.5)")) is False
    b = sp.Symbol("b", real=True)
    assert sf.minimum_phase_conditions(sf.DigitalFilter(1 - b / sf.z)) == sp.And(b > -1, b < 1)


@pytest.mark.parametrize("seed", range(30))
def test_long_loops_agree_with_their_roots(seed):
    rng = np.random.default_rng(seed)
    a = np.zeros(rng.integers(60, 200))
    a[[1, 2, -2, -1]] = np.round(rng.uniform(-0.6, 0.6, 4), 3)
    a[0] = 1
    assert sf.is_stable(sf.DigitalFilter.from_coefficients([1], a)) == (abs(np.roots(a)).max() < 1)


@pytest.mark.parametrize(
    ("denominator", "assume", "expected"),
    [
        ("1 - 0.2/z - 0.672*z^-1116", (), True),
        ("1 - 0.5*z^-9000 - 0.5*z^-9001", (), False),  # a pole at 1
        ("1 + z^-1000 + z^-2000 + z^-3000", (), False),
        ("(1 + 0.6/z) - 0.99*z^-20000*(0.6 + 1/z)", (), True),  # an all-pass in the loop: the gain decides
        ("(1 + 0.6/z) - 1.00001*z^-20000*(0.6 + 1/z)", (), False),
        ("(1 + 0.6/z) + z^-2001*(0.6 + 1/z)", (), False),  # every pole on the circle
        ("1 - g/2*z^-1000*(1 + 1/z)", "-1 < g < 1", True),
        ("1 - g/2*z^-1000*(1 + 1/z)", "g > 1", False),
        ("1 - g/2*z^-1000*(1 + 1/z)", (), None),
    ],
)
def test_long_loops(denominator, assume, expected):
    assert sf.is_stable(sf.DigitalFilter(f"1/({denominator})", assume=assume)) is expected


def test_the_condition_of_a_long_loop_is_exact_or_refused():
    h = sf.DigitalFilter("1/(1 - g/2*z^-1000*(1 + 1/z))", assume="g > 0")
    assert sf.stability_conditions(h) == (h.parameters[0] < 1)
    with pytest.raises(sf.NoClosedFormError, match="long factor"):
        sf.stability_conditions(sf.DigitalFilter("1/(1 + a/z - g*z^-1000)"))
