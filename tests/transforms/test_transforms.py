import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from tests.reference import floats, random_polynomials, section_response, value

W = np.linspace(0.2, 3, 6)
GENERIC = sf.AnalogFilter("(b2*s^2 + b1*s + b0)/(s^2 + a1*s + a0)")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("complex_too", [False, True])
def test_bands_are_their_substitutions(seed, complex_too):
    b, a = random_polynomials(seed, highest=3, complex_too=complex_too)
    h, s, (w1, w2) = sf.AnalogFilter.from_coefficients(b, a), 1j * W, 2 * np.pi * np.array([0.1, 0.3])
    band = (s**2 + w1 * w2) / ((w2 - w1) * s)
    for g, x in [
        (sf.lowpass(h, 0.1), s / w1),
        (sf.highpass(h, 0.1), w1 / s),
        (sf.bandpass(h, 0.1, 0.3), band),
        (sf.bandstop(h, 0.1, 0.3), 1 / band),
    ]:
        assert section_response(g, W) == pytest.approx(np.polyval(b, x) / np.polyval(a, x))


@pytest.mark.parametrize("q", [0.1, 0.5, 3])
def test_band_pass_sections_are_real_for_every_q(q):
    h = sf.bandpass(sf.AnalogFilter("1/(s^2 + s/q + 1)", assume="q > 0"), "1/(2*pi)", "1.1/(2*pi)")
    x = ((1j * W) ** 2 + 1.1) / (0.1j * W)
    assert all(np.isrealobj(floats(section.coefficients().a, q=q)) for section in h.sections())
    assert section_response(h, W, q=q) == pytest.approx(1 / (x**2 + x / q + 1))


def test_bilinear_hard_cases():
    constant = sf.bilinear(sf.AnalogFilter.from_coefficients([0, 1], [0, 2]), fs=1)
    assert (constant.expr, constant.order) == (sp.S.Half, 0)
    b, a = sf.bilinear(sf.AnalogFilter("1/(s + 1)^2"), fs=1000).coefficients()
    assert floats(b) == pytest.approx(2.497501874e-7 * np.array([1, 2, 1]), rel=1e-9)
    assert floats(a) == pytest.approx([1, -1.998001000, 0.9980019985], rel=1e-9)


def test_prewarping_keeps_the_response_there():
    at = {"b0": 1, "b1": 2, "b2": 3, "a0": 5, "a1": 7, "f": 0.3, "fs": 1}
    digital = sf.bilinear(GENERIC, fs="fs", prewarp_hz="f")
    assert value(sf.response(digital, hz="f"), **at) == pytest.approx(
        value(sf.response(GENERIC, hz="f"), **at)
    )


@pytest.mark.parametrize("prewarp_hz", [None, "f"])
def test_inverse_bilinear_undoes_bilinear(prewarp_hz):
    back = sf.inverse_bilinear(sf.bilinear(GENERIC, fs="fs", prewarp_hz=prewarp_hz), prewarp_hz=prewarp_hz)
    assert sp.cancel(back.expr - GENERIC.expr) == 0


METHODS = {
    "bilinear": sf.bilinear,
    "euler": sf.forward_euler,
    "backward_diff": sf.backward_euler,
    "zoh": sf.zero_order_hold,
    "impulse": sf.impulse_invariant,
}
SYSTEMS = [
    ([1], [1, 1]),
    ([1, 2], [1, 1, 3]),
    ([2, 1], [1, 3, 3, 1]),
    ([3], [1, 2, 0, 0]),
    ([1, 0, 1], [1, 2, 3, 2, 1]),
    ([1], [1, 3, 1]),
    ([1, 4], [1, 2, 3, 1]),
]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("b", "a"), SYSTEMS)
def test_discretisation_agrees_with_scipy(method, b, a):
    top, bottom, _ = signal.cont2discrete((b, a), 0.25, method)
    ours = METHODS[method](sf.AnalogFilter.from_coefficients(b, a), fs="fs").coefficients()
    response = signal.freqz(*(floats(side, fs=4) for side in ours), W)[1]
    assert response == pytest.approx(signal.freqz(top[0], bottom, W)[1], rel=1e-8)


def test_zero_order_hold_keeps_a_direct_term():
    top, bottom, _ = signal.cont2discrete(([2, 1], [1, 3]), 0.1, "zoh")
    b, a = sf.zero_order_hold(sf.AnalogFilter("(2s + 1)/(s + 3)"), fs=10).coefficients()
    assert [*floats(b), *floats(a)] == pytest.approx([*top[0], *bottom])


@pytest.mark.parametrize("zeta", [0.3, 1, 2])
@pytest.mark.parametrize("method", ["impulse", "zoh"])
def test_sampling_is_right_for_every_damping(method, zeta):
    h = METHODS[method](sf.AnalogFilter("1/(s^2 + 2*zeta*s + 1)", assume="zeta > 0"), fs=2).subs(zeta=zeta)
    top, bottom, _ = signal.cont2discrete(([1], [1, 2 * zeta, 1]), 0.5, method)
    assert section_response(h, W) == pytest.approx(signal.freqz(top[0], bottom, W)[1])


def test_impulse_invariance_hard_cases():
    b, _ = sf.impulse_invariant(sf.AnalogFilter("1/((s + 1)(s + 3))"), fs=1e6).coefficients()
    assert b[0] == 0
    assert floats(b[1:]) == pytest.approx([9.999980000022e-13], rel=1e-12, abs=0)
    assert value(sf.gain(sf.impulse_invariant(sf.AnalogFilter("1/(s + 1)"), fs=10), 0)) == pytest.approx(
        1.05083319448
    )


def test_impulse_invariance_of_chebyshev_7_has_real_parallel_sections():
    sections = sf.parallel_sections(sf.impulse_invariant(sf.chebyshev1(7, ripple_db=3), fs="fs"))
    assert [x.order for x in sections] == [1, 2, 2, 2]
    assert not any(x.expr.has(sp.I) for x in sections)
    top, bottom, _ = signal.cont2discrete(signal.cheby1(7, 3, 1, analog=True), 1, "impulse")
    assert sum(section_response(x, W, fs=1) for x in sections) == pytest.approx(
        signal.freqz(top[0], bottom, W)[1], abs=1e-10
    )


def test_impulse_invariance_of_a_prototype_held_as_long_decimals():
    top, bottom, _ = signal.cont2discrete(signal.bessel(6, 1, analog=True), 0.5, "impulse")
    sections = sf.parallel_sections(sf.impulse_invariant(sf.bessel(6), fs="fs"))
    ours = sum(section_response(x, W, fs=2) for x in sections)
    assert ours == pytest.approx(signal.freqz(top[0], bottom, W)[1], abs=1e-9)


def test_poles_that_must_differ_are_assumed_to():
    with pytest.raises(sf.SymfiltError, match="assumes"):
        sf.impulse_invariant(sf.AnalogFilter("1/((s + a)(s + b))"), fs=1).subs(a=1, b=1)


def test_matched_z():
    zeros, poles, gain = sf.matched_z(sf.AnalogFilter("(s + 2)/(s + 3)"), fs=10).zpk()
    assert floats([gain, *zeros, *poles]) == pytest.approx([0.953211070343, 0.818730753078, 0.740818220682])


@pytest.mark.parametrize("text", ["s/(s^2 + s + 4)", "(s + 1)/(s^2*(s + 2))", "s^2 + 3s + 1"])
def test_matched_z_has_the_right_gain_near_dc(text):
    h = sf.AnalogFilter(text)
    assert value(sf.gain(sf.matched_z(h, fs=3), hz=1e-7) / sf.gain(h, hz=1e-7)) == pytest.approx(1)


def test_normalize():
    h = sf.normalize(-sf.iir(sf.chebyshev1(4, ripple_db=2), "lowpass", "fc", fs=8), at_hz=0, gain=3)
    assert value(sf.response(h, 0), fc=1) == pytest.approx(-3)
    turned = sf.normalize(sf.AnalogFilter("1/(s + a)"), at_hz=1, zero_phase=True)
    assert value(sf.response(turned, hz=1), a=2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sf.impulse_invariant(sf.AnalogFilter("s/(s + 1)"), fs=1), "more poles than zeros"),
        (lambda: sf.zero_order_hold(sf.AnalogFilter("s"), fs=1), "as many poles"),
        (lambda: sf.inverse_bilinear(sf.DigitalFilter("1/z")), "sample rate"),
        (lambda: sf.normalize(sf.AnalogFilter("s/(s + 1)"), at_hz=0), "zero"),
        (lambda: sf.normalize(sf.DigitalFilter("1/z"), at_hz=5), "no sample rate"),
        (lambda: sf.lowpass(sf.DigitalFilter("1/z"), 1), "AnalogFilter"),
        (lambda: sf.prewarp(5, fs=10), "below fs/2"),
    ],
)
def test_questions_without_an_answer(call, cause):
    with pytest.raises(sf.SymfiltError, match=cause):
        call()


@pytest.mark.parametrize("sign", [1, -1])
def test_feedback_is_the_closed_loop_in_lowest_terms(sign):
    forward, back = sf.AnalogFilter("k*(s + a)/(s*(s + b)*(s + 2))"), sf.AnalogFilter("(s + 2)/(c*s + 1)")
    closed = sf.feedback(forward, back, sign=sign)
    assert sp.cancel(closed.expr - forward.expr / (1 - sign * forward.expr * back.expr)) == 0
    assert closed.order == sp.degree(sp.denom(sp.cancel(closed.expr)), sf.s) == 4
    assert sf.feedback(forward * back).order == 3


def test_feedback_keeps_the_rate_and_takes_values():
    h = sf.DigitalFilter("g/z", fs=8000, assume="0 < g < 1")
    assert sf.feedback(2, h).coefficients() == ((2,), (1, 2 * h.parameters[0]))
    assert (sf.feedback(h, "0.5").fs, sf.is_stable(sf.feedback(h, 0.5))) == (8000, True)


@pytest.mark.parametrize(
    ("arguments", "sign", "complaint"),
    [
        ((sf.DigitalFilter("1 + 1/z"),), 1, "not determined"),
        ((sf.AnalogFilter("-1"),), -1, "not determined"),
        ((sf.DigitalFilter("1/z"),), 0, "sign must be"),
        ((sf.DigitalFilter("1/z"), sf.AnalogFilter("1/s")), -1, "cannot be combined"),
        ((1, 2), -1, "takes an AnalogFilter or a DigitalFilter"),
    ],
)
def test_bad_loops(arguments, sign, complaint):
    with pytest.raises(sf.SymfiltError, match=complaint):
        sf.feedback(*arguments, sign=sign)
