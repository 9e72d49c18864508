import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from tests.reference import curve, floats, random_polynomials, value

n, z, s = sf.n, sf.z, sf.s
R = sp.Rational
IMPULSE = signal.unit_impulse(9)


def test_partial_fraction_hard_cases():
    repeated = sf.partial_fractions(sf.DigitalFilter.from_coefficients([6, 0, 0], [1, 5, 8, 4, 0, 0]))
    assert (set(repeated.terms), repeated.direct) == ({(6, -1, 1), (-12, -2, 1), (12, -2, 2)}, 0)
    direct = sf.partial_fractions(sf.DigitalFilter.from_coefficients([1, -10, -4, 4], [2, -2, -4]))
    assert (set(direct.terms), direct.direct) == ({(R(1, 2), -1, 1), (R(-3, 2), 2, 1)}, R(3, 2) - 1 / z)
    p = -3 + 4 * sp.I
    terms = sf.partial_fractions(sf.AnalogFilter("768/(s^2 + 6s + 25)^2")).terms
    assert set(terms) == {
        (-3 * sp.I, p, 1),
        (-12, p, 2),
        (3 * sp.I, p.conjugate(), 1),
        (-12, p.conjugate(), 2),
    }


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("complex_too", [False, True])
def test_digital_filters_against_scipy(seed, complex_too):
    b, a = random_polynomials(seed, highest=4 - complex_too, complex_too=complex_too)
    h = sf.DigitalFilter.from_coefficients(b, a)
    terms = sf.partial_fractions(h).terms
    residues, poles, _ = signal.residuez(b, a)
    for residue, pole in (floats(term[:2]) for term in terms):
        assert residue == pytest.approx(residues[abs(poles - pole).argmin()])
    assert len(terms) == len(poles)
    closed = sf.impulse_response(h)
    assert complex_too or not closed.has(sp.I)
    assert curve(closed, "n", range(9)) == pytest.approx(signal.lfilter(b, a, IMPULSE), abs=1e-10)
    assert floats(sf.impulse_samples(h, 9)) == pytest.approx(signal.lfilter(b, a, IMPULSE))
    assert curve(sf.step_response(h), "n", range(9)) == pytest.approx(
        signal.lfilter(b, a, np.ones(9)), abs=1e-10
    )


@pytest.mark.parametrize(
    "text",
    [
        "(s + 2)/((s^2 + s + 1)^2*(s + 1)^3)",
        "s^3/(s^2 + 3s + 1)",
        "(z + 3)/(z^2*(z^2 - z + 0.5)^2)",
        "z^4/(z - 0.5)^2",
        "(b0 + b1/z + b2/z^2)/((1 - p/z)*(1 + a1/z + a2/z^2))",
        "(s + 1)/((s^2 - 2)*(s - sqrt(2)))",
    ],
)
def test_both_expansions_sum_to_the_filter(text):
    h = (sf.DigitalFilter if "z" in text else sf.AnalogFilter)(text)
    at = {"s": 0.7, "z": 1.7, "b0": 1, "b1": 2, "b2": -4, "p": 0.3, "a1": 0.5, "a2": 0.9}
    sections = sf.parallel_sections(h)
    assert all(section.is_real for section in sections)
    assert floats([sf.partial_fractions(h).expr, sum(x.expr for x in sections)], **at) == pytest.approx(
        value(h.expr, **at)
    )


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ([1, 2], [1, 1, 3]),
        ([1], [1, 2, 3, 2, 1]),
        ([2, 1], [1, 3, 3, 1]),
        ([1], [1, 3, 1, 0]),
        ([1, 4], [1, 2, 3, 1]),
    ],
)
def test_analog_responses_against_scipy(b, a):
    h, times = sf.AnalogFilter.from_coefficients(b, a), np.arange(6) / 2
    for ours, theirs in ((sf.impulse_response, signal.impulse), (sf.step_response, signal.step)):
        assert not ours(h).has(sp.I)
        assert curve(ours(h), "t", times) == pytest.approx(theirs((b, a), T=times)[1], abs=1e-10)


def test_a_direct_term_is_an_impulse():
    assert sf.impulse_response(sf.AnalogFilter("s/(s + 1)")) == sp.DiracDelta(sf.t) - sp.exp(-sf.t)


def test_sequence_hard_cases():
    assert sf.impulse_response(sf.DigitalFilter("z^2/(z - 0.9)^2")) == (n + 1) * R(9, 10) ** n
    assert sf.impulse_response(sf.DigitalFilter("5z/(z - 5)^2")) == n * 5**n
    assert list(curve(sf.impulse_response(sf.DigitalFilter("z^-2 z/(z - 1)")), "n", range(4))) == [0, 0, 1, 1]


@pytest.mark.parametrize(("a1", "a2"), [(-1, 0.5), (-1, 0.25), (0.3, -0.4), (0.5, 0), (0, 0)])
def test_a_generic_pair_is_right_in_every_case(a1, a2):
    closed = sf.impulse_response(sf.DigitalFilter("(1 + 2/z)/(1 + a1/z + a2/z^2)"))
    assert curve(closed, "n", range(9), a1=a1, a2=a2) == pytest.approx(
        signal.lfilter([1, 2], [1, a1, a2], IMPULSE)
    )


def test_poles_that_may_meet_get_a_case_of_their_own():
    h = sf.DigitalFilter("1/((1 - a/z)(1 - b/z))")
    for b in (0.3, 0.5):
        assert curve(sf.impulse_response(h), "n", range(9), a=0.5, b=b) == pytest.approx(
            signal.lfilter([1], np.poly([0.5, b]), IMPULSE)
        )
    assert sf.partial_fractions(h).condition in (sp.Ne(*h.parameters), sp.Ne(*h.parameters[::-1]))


def test_many_samples_of_an_irrational_design():
    h = sf.iir(sf.butterworth(4), "lowpass", 1000, fs=44100)
    expected = signal.sosfilt(signal.butter(4, 1000, fs=44100, output="sos"), signal.unit_impulse(40))
    assert floats(sf.impulse_samples(h, 40)) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    "sequence",
    [
        "1",
        "n^3*a^n",
        "r^n*sin((n + 1)*w)/sin(w)",
        "(n + 2)*exp(-a*n)*cos(w*n + r)",
        "cos(w*n)^2*sin(a*n)",
        "(-1)^n*cosh(a*n)",
        "a^(n - 2)*u[n - 2]",
        "u[n] - u[n - 4] + 3*delta[n - 1]",
    ],
)
def test_z_transform_is_the_sum_that_defines_it(sequence):
    at = {"a": 0.4, "r": 0.8, "w": 1.1}
    x = sf.parse(sequence).replace(
        lambda e: isinstance(e, sp.Indexed),
        lambda e: sp.Heaviside(e.indices[0], 1) if e.base.name == "u" else sp.KroneckerDelta(e.indices[0], 0),
    )
    assert value(sf.z_transform(sequence), z=4, **at) == pytest.approx(
        np.sum(curve(x, "n", range(40), **at) / 4.0 ** np.arange(40))
    )


@pytest.mark.parametrize(
    "text", ["(1 + 2/z + 1/z^3)/(1 - 1/z + 0.5/z^2)", "z^-3/(1 - a/z)^2", "1/(1 - 2*r*cos(w)/z + r^2/z^2)"]
)
def test_z_transform_undoes_impulse_response(text):
    h = sf.DigitalFilter(text)
    assert sp.cancel(sf.z_transform(sf.impulse_response(h)) - h.expr) == 0


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sf.z_transform("1/(n + 1)"), "no rational"),
        (lambda: sf.z_transform("2^(n^2)"), "no rational"),
        (lambda: sf.z_transform("u[n - d]"), "delay"),
        (lambda: sf.impulse_response(sf.DigitalFilter("z")), "acausal"),
        (lambda: sf.impulse_response(sf.AnalogFilter("1/(s^3 + a*s + b)")), "closed-form"),
        (lambda: sf.impulse_samples(sf.AnalogFilter("1/s"), 3), "DigitalFilter"),
        (lambda: sf.impulse_samples(sf.DigitalFilter("1/z"), -1), "count"),
    ],
)
def test_questions_without_an_answer(call, cause):
    with pytest.raises(sf.SymfiltError, match=cause):
        call()


@pytest.mark.parametrize(
    ("h", "at"),
    [
        (sf.DigitalFilter("(1 + 3/z + 1/z^2)/(1 + b/z^2)"), {"b": 0}),
        (sf.DigitalFilter("z^-2/(1 - a/z)^2"), {"a": 0}),
        *((sf.resonator(1, "q", fs=10), {"q": q}) for q in (0.2, 0.5, 2)),
    ],
)
def test_responses_hold_where_poles_meet_or_vanish(h, at):
    expected = signal.lfilter(*map(floats, h.subs(**at).coefficients()), np.ones(5))
    step = sf.step_response(h).subs({x: sp.Rational(str(at[x.name])) for x in h.parameters})
    assert floats([step.subs(sf.n, k) for k in range(5)]) == pytest.approx(expected)


def test_a_sequence_before_time_zero_is_refused():
    with pytest.raises(sf.SymfiltError, match="n >= 0"):
        sf.z_transform("a^n*u[-n-1]")
