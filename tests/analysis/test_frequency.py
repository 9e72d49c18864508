import os

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from symfilt.algebra.numbers.balls import Evaluator, UnsureError
from tests.reference import curve, floats, random_polynomials, value

W = np.linspace(0.05, 3.1, 12).round(3)
SPARKS = sf.DigitalFilter("gamma*(1 - beta/z)/(1 - alpha/z)")


def unwrapped(respond):
    dense = np.union1d(np.linspace(W[0], W[-1], 20000), W)
    return np.unwrap(np.angle(respond(dense)))[np.searchsorted(dense, W)]


def assert_same_phase(ours, theirs):
    turns = (ours - theirs) / (2 * np.pi)
    assert turns == pytest.approx(np.round(turns[0]), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("complex_too", [False, True])
@pytest.mark.parametrize("kind", [sf.AnalogFilter, sf.DigitalFilter])
def test_against_scipy(kind, complex_too, seed):
    b, a = random_polynomials(seed, highest=4, complex_too=complex_too)
    h = kind.from_coefficients(b, a)

    def respond(w):
        return (signal.freqs if kind is sf.AnalogFilter else signal.freqz)(b, a, w)[1]

    gain, phase, delay = sf.gain(h), sf.phase(h), sf.group_delay(h)
    assert not sp.Tuple(gain, delay).has(sp.I)
    assert curve(gain, "omega", W) == pytest.approx(abs(respond(W)))
    assert_same_phase(curve(phase, "omega", W), unwrapped(respond))
    slope = np.angle(respond(W + 1e-6) / respond(W - 1e-6)) / 2e-6
    assert curve(delay, "omega", W) == pytest.approx(-slope, rel=1e-5, abs=1e-7)
    if kind is sf.DigitalFilter and not complex_too:
        assert curve(delay, "omega", W) == pytest.approx(signal.group_delay((b, a), W)[1])


@pytest.mark.parametrize("seed", range(12))
def test_a_symbolic_phase_is_continuous_wherever_the_roots_turn_out_to_be(seed):
    c = np.random.default_rng(seed).integers(-30, 30, 5) / 10 + 0.05
    at = dict(zip(("b0", "b1", "b2", "a1", "a2"), c, strict=True))
    for h, respond in [
        (sf.DigitalFilter("(b0 + b1/z + b2/z^2)/(1 + a1/z)"), lambda w: signal.freqz(c[:3], [1, c[3]], w)[1]),
        (sf.AnalogFilter("(b0*s + b1)/(s^2 + a1*s + a2)"), lambda w: signal.freqs(c[:2], [1, *c[3:]], w)[1]),
    ]:
        assert_same_phase(curve(sf.phase(h), "omega", W, **at), unwrapped(respond))


def test_hard_cases():
    c = sp.cos(sf.omega)
    assert (
        sp.cancel(sf.power_gain(sf.DigitalFilter("(z - 1/10)/(z - 1/5)")) - (101 - 20 * c) / (104 - 40 * c))
        == 0
    )
    assert (
        sf.group_delay(sf.DigitalFilter("1 + 1/z"), sp.pi)
        == sf.group_delay(sf.DigitalFilter("1 - 1/z"), 0)
        == sp.S.Half
    )
    assert np.degrees(value(sf.phase(sf.AnalogFilter("1/(s^3 + 2s^2 + s)"), 2))) == pytest.approx(
        -216.869897646
    )
    narrow = sf.iir(sf.butterworth(2), "bandpass", (985, 1015), fs=96000)
    assert value(sf.group_delay(narrow, hz=1000)) == pytest.approx(1440.42483226, rel=1e-11)


def test_the_phase_starts_on_the_principal_branch():
    assert sf.phase(sf.DigitalFilter("1 - 2/z"), 0) == sp.pi
    assert sf.phase(sf.DigitalFilter("2/z - 1"), 0) == 0
    assert sf.phase(sf.DigitalFilter("1 + 2/z"), sp.pi) == -sp.pi
    assert sf.phase(sf.iir(sf.butterworth(2), "highpass", 1, fs=8), 0) == sp.pi
    assert sf.phase(sf.biquad.lowpass("f", q="q", fs="fs"), hz="f") == -sp.pi / 2


def test_derivatives_are_sparks_1_12_and_1_14():
    top, bottom = (f"(1 - 2*{x}*cos(omega) + {x}^2)" for x in ("beta", "alpha"))
    gain = f"abs(gamma)*(alpha - beta)*(alpha*beta - 1)*sin(omega)/sqrt({top}*{bottom}^3)"
    phase = f"(alpha - beta)*(alpha + beta - (1 + alpha*beta)*cos(omega))/({top}*{bottom})"
    for ours, printed in ((sf.gain(SPARKS), gain), (sf.phase(SPARKS), phase)):
        assert sf.verify(
            sp.Eq(ours.diff(sf.omega), sf.parse(printed)), assume=["0 < omega < pi", "gamma > 0"]
        )


def test_zeros_and_poles_on_the_axis():
    notch = sf.biquad.notch("f", q="q", fs="fs")
    assert (sf.gain(notch, hz="f"), sf.gain_db(notch, hz="f")) == (0, -sp.oo)
    assert (sf.gain(sf.AnalogFilter("1/s"), 0), sf.response(sf.AnalogFilter("1/s"), 0)) == (sp.oo, sp.zoo)
    assert sf.gain(sf.DigitalFilter("(1 - z^-4)/(1 - 1/z)"), 0) == 4
    assert sf.group_delay(sf.DigitalFilter("1 + 1.5/z + 0.5/z^2"), sp.pi) == sp.S.Half - 1


def test_frequency_arguments():
    with pytest.raises(sf.SymfiltError, match="no sample rate"):
        sf.gain(SPARKS, hz=100)
    with pytest.raises(sf.SymfiltError, match="also a parameter"):
        sf.gain(sf.AnalogFilter("omega/(s + omega)"))
    with pytest.raises(sf.SymfiltError, match="wrap an expression"):
        sf.gain("1/s")


@pytest.mark.parametrize("q", [0.4, 0.9, 1.3, 1.31, 2, 40])
def test_the_exact_3_db_points_of_a_resonance(q):
    found = [
        w.subs({x: {"f": 1000, "q": sp.Rational(str(q))}[x.name] for x in w.free_symbols})
        for w in sf.cutoffs(sf.resonance("f", "q"))
    ]
    middle, half = 1 - 1 / (2 * q**2), np.sqrt(abs(1 - 1 / (4 * q**2))) / q
    squares = (
        [middle + np.sqrt(middle**2 + 1)] if middle < 0 else [middle - half] * (q > 1.30656) + [middle + half]
    )
    assert floats([w for w in found if w is not sp.nan]) == pytest.approx(2000 * np.pi * np.sqrt(squares))


def test_a_cutoff_says_where_it_exists():
    (w,) = sf.cutoffs(sf.DigitalFilter("1/(1 - a/z)", assume="0 < a < 1"))
    (a,) = w.free_symbols
    assert w.args[0][1] == (a >= 3 - 2 * sp.sqrt(2))
    assert value(w, a=2 - 3**0.5) == pytest.approx(np.pi / 2)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 8])
def test_a_symbolic_butterworth_has_its_cutoff(order):
    fc, fs = sp.symbols("fc fs", positive=True)
    assert sf.cutoffs(sf.iir(sf.butterworth(order), "lowpass", fc, fs=fs)) == [2 * sp.pi * fc / fs]


def test_numeric_cutoffs_reach_any_precision():
    found = sf.cutoffs(sf.iir(sf.butterworth(7), "bandpass", (985, 1015), fs=96000))
    assert [
        abs((w * 48000 / sp.pi - f).evalf(100)) < 1e-80 for w, f in zip(found, (985, 1015), strict=True)
    ] == [True, True]


def test_every_crossing_of_a_rippling_filter_is_found():
    # With eps = 3 the power is 1/2 where T_9 = ±1/3.
    found = floats(sf.cutoffs(sf.chebyshev1(9, ripple_db=10)))
    roots = np.concatenate([(np.polynomial.Chebyshev.basis(9) + level).roots() for level in (1 / 3, -1 / 3)])
    assert found == pytest.approx(np.sort(roots[roots > 0]))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("complex_too", [False, True])
def test_peak_and_cutoffs_against_a_dense_grid(seed, complex_too):
    b, a = random_polynomials(seed + 20, complex_too=complex_too)
    h, w = sf.DigitalFilter.from_coefficients(b, a), np.linspace(-np.pi * complex_too, np.pi, 400001)
    power = abs(signal.freqz(b, a, w)[1]) ** 2
    assert floats(sf.peak(h)) == pytest.approx([w[power.argmax()], power.max() ** 0.5], abs=1e-4, rel=1e-5)
    crossings = w[np.flatnonzero(np.diff(power > 0.3 * power.max()))]
    assert floats(sf.cutoffs(h, kappa=0.3)) == pytest.approx(crossings, abs=1e-4)


def test_levels_without_an_answer():
    assert sf.cutoffs(sf.DigitalFilter("(a - 1/z)/(1 - a/z)", assume="0 < a < 1")) == []
    assert sf.peak(sf.AnalogFilter("s/(s + 1)")) == (sp.oo, 1)
    assert sf.peak(sf.AnalogFilter("1/((s^2 + 4)(s + 1))")) == (2, sp.oo)
    assert sf.peak(sf.AnalogFilter("1/(s^4 + 5s^2 + 4)")).gain == sp.oo
    with pytest.raises(sf.NoClosedFormError, match="pole lies on"):
        sf.peak(sf.AnalogFilter("1/(s^4 + 3s^2 + 1)"))
    with pytest.raises(sf.SymfiltError, match="infinite"):
        sf.cutoffs(sf.AnalogFilter("1/s"))
    assert sf.cutoffs(sf.AnalogFilter("1/s"), reference=1) == [sp.sqrt(2)]
    with pytest.raises(sf.NoClosedFormError):
        sf.cutoffs(sf.AnalogFilter("1/((s + a)(s + b)(s + c))"), reference=0)


@pytest.mark.parametrize("band", ["bandpass", "bandstop"])
@pytest.mark.parametrize("order", [2, 5])
def test_a_symbolic_band_has_its_edges_as_cutoffs(band, order):
    h = sf.iir(sf.butterworth(order), band, ("f1", "f2"), fs="fs")
    assert sf.cutoffs(h) == [sf.parse("2*pi*f1/fs"), sf.parse("2*pi*f2/fs")]
    assert sf.verify("gain(2*pi*f2/fs)^2 = 1/2", filter=sf.from_json(sf.export(h, "json")))
    assert sf.verify("gain(2*pi*f2/fs)^2 = 1/2", filter=3 * h).status == "refuted"


@pytest.mark.parametrize("band", ["bandpass", "bandstop"])
@pytest.mark.parametrize("digital", [False, True])
def test_answers_through_the_prototype_against_scipy(band, digital):
    prototype, at = sf.chebyshev2(3, stopband_db=30), {"f1": 0.1, "f2": 0.25}
    h = getattr(sf, band)(prototype, "f1", "f2")
    b, a = signal.cheby2(3, 30, [0.2 * np.pi, 0.5 * np.pi], band, analog=True)
    if digital:
        h, (b, a) = sf.bilinear(h, fs=1), signal.bilinear(b, a, fs=1)

    def respond(w):
        return (signal.freqz if digital else signal.freqs)(b, a, np.atleast_1d(w))[1]

    ours = h.coefficients()
    assert floats(ours.a, **at) == pytest.approx(a)
    assert curve(sf.gain(h), "omega", W, **at) == pytest.approx(abs(respond(W)))
    assert value(sf.response(h, 1), **at) == pytest.approx(respond(1.0)[0])
    slope = np.angle(respond(1 + 1e-6) / respond(1 - 1e-6))[0] / 2e-6
    assert value(sf.group_delay(h, 1), **at) == pytest.approx(-slope, rel=1e-6)
    found = floats(sf.cutoffs(h, kappa="1/4"), **at)
    assert len(found) == 2
    assert found[0] < found[1]
    assert abs(respond(found)) == pytest.approx(0.5)


def test_combs_and_equal_cascades_have_symbolic_cutoffs():
    found = floats(sf.cutoffs(sf.DigitalFilter("1/(1 - g/z^5)", assume="1/2 < g < 1")), g=0.8)
    assert len(found) == 5
    assert (np.diff(found) > 0).all()
    assert abs(signal.freqz([1], [1, 0, 0, 0, 0, -0.8], found)[1]) ** 2 == pytest.approx(25 / 2)
    chain = sf.AnalogFilter("1/(1 + s*T)", assume="T > 0") ** 5
    assert sf.cutoffs(chain) == [sf.parse("sqrt(2^(1/5) - 1)/T")]


def test_round_frequencies_stay_short():
    bell = sf.biquad.peaking(1000, q="q", gain_db=20, fs=48000)
    assert sf.peak(bell) == (sp.pi / 24, 10)
    assert "tan(pi/48)" in repr(bell)
    assert sf.from_json(sf.export(bell, "json")) == bell
    steep = sf.iir(sf.butterworth(7), "lowpass", 1000, fs=48000)
    assert sf.cutoffs(steep) == [sp.pi / 24]
    assert sf.power_gain(steep, hz=1000) == sp.S.Half


def test_a_cutoff_that_always_exists_has_no_cases():
    riaa = sf.AnalogFilter("(1 + s*b)/((1 + s*a)*(1 + s*c))", assume=["a > 0", "b > 0", "c > 0"])
    (w,) = sf.cutoffs(riaa, reference=0)
    assert not w.has(sp.Piecewise)
    place = float(w.subs(dict(zip(riaa.parameters, (3, 5, 1), strict=True))))
    assert abs(signal.freqs([5, 1], [3, 4, 1], [place])[1][0]) ** 2 == pytest.approx(0.5)


def test_sympy_can_lambdify_roots_without_a_formula():
    b, a = signal.butter(3, 0.2)
    phase = sp.lambdify(sf.omega, sf.phase(sf.DigitalFilter.from_coefficients(b, a)))
    assert phase(0.3) == pytest.approx(np.angle(signal.freqz(b, a, [0.3])[1][0]))


def _generic(rng):
    b, a = (
        rng.integers(-20, 21, 3) / 10,
        np.poly(rng.integers(-9, 10, 2) / 10)[1:] + np.array([0, rng.integers(3) / 20]),
    )
    return dict(zip(["b0", "b1", "b2", "a1", "a2"], np.round([*b, *a], 4), strict=True))


SYMBOLIC = {
    "loop": (
        lambda: sf.DigitalFilter(
            "((p + i)/z - p/z^2)/(1 + (p + i - 2)/z + (1 - p)/z^2)", assume=["p > 0", "i > 0"]
        ),
        lambda rng: {"p": rng.integers(1, 15) / 10 + 0.01, "i": rng.integers(1, 20) / 13},
    ),
    "biquad": (lambda: sf.DigitalFilter("(b0 + b1/z + b2/z^2)/(1 + a1/z + a2/z^2)"), _generic),
    "shelf": (
        lambda: sf.biquad.low_shelf("f", slope="S", gain_db="g", fs=100),
        lambda rng: {
            "f": rng.integers(3, 45),
            "S": rng.integers(3, 17) / 10,
            "g": rng.choice([-14, -5, 2, 9]),
        },
    ),
    "resonator": (
        lambda: sf.resonator("f", "q", fs=100),
        lambda rng: {"f": rng.integers(3, 45), "q": rng.choice([0.3, 0.5, 0.6, 0.9, 2, 8])},
    ),
}


@pytest.mark.parametrize("name", SYMBOLIC)
def test_symbolic_cutoffs_and_peaks_hold_in_each_of_their_cases(name):
    make, draw = SYMBOLIC[name]
    h, rng, grid = make(), np.random.default_rng(5), np.linspace(0, np.pi, 20001)
    peak, cutoffs = sf.peak(h), sf.cutoffs(h)
    checked = 0
    for _ in range(int(os.environ.get("SYMFILT_DRAWS", 40))):
        values = draw(rng)
        point = Evaluator({x: sp.Rational(str(values[x.name])) for x in h.parameters}, 200)
        b, a = ([complex(point(c)).real for c in side] for side in h.coefficients())
        gains = abs(signal.freqz(b, a, grid)[1])
        if not 1e-3 < gains.max() < 100 or np.ptp(gains) < 1e-9:
            continue
        try:
            where, height = (complex(point(x)) for x in peak)
            found = [
                complex(point(w))
                for w in cutoffs
                if any(point.truth(case) is not False for _, case in w.args)
            ]
        except UnsureError:  # on the border between two cases, balls cannot say which
            continue
        assert height == pytest.approx(gains.max(), rel=1e-3)
        assert abs(signal.freqz(b, a, [where.real])[1][0]) == pytest.approx(height)
        crossed = grid[np.flatnonzero(np.diff(gains > height.real / np.sqrt(2)))]
        assert found == pytest.approx(list(crossed), abs=2e-4), values
        checked += 1
    assert checked > 20
