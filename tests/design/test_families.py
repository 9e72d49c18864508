import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from tests.reference import floats, section_response, value

FS = 8000
HERTZ = np.linspace(50, 3950, 40)
BANDS = {"lowpass": 1100, "highpass": 1100, "bandpass": (900, 2100), "bandstop": (900, 2100)}
FAMILIES = {
    "butter": (sf.butterworth, {}),
    "cheby1": (lambda n: sf.chebyshev1(n, ripple_db=0.5), {"rp": 0.5}),
    "cheby2": (lambda n: sf.chebyshev2(n, stopband_db=50), {"rs": 50}),
    "ellip": (lambda n: sf.elliptic(n, ripple_db=0.5, stopband_db=70), {"rp": 0.5, "rs": 70}),
    "bessel": (sf.bessel, {}),
}


def scipy_response(family, order, band):
    zpk = signal.iirfilter(
        order, BANDS[band], btype=band, ftype=family, fs=FS, output="zpk", **FAMILIES[family][1]
    )
    return signal.freqz_zpk(*zpk, HERTZ, fs=FS)[1]


@pytest.mark.parametrize("order", [*range(1, 13), 23, 24])
@pytest.mark.parametrize("family", ["butter", "cheby1"])
def test_agrees_with_scipy_whether_numbers_come_first_or_last(family, order):
    prototype, w = FAMILIES[family][0](order), 2 * np.pi * HERTZ / FS
    turn = (order + (family == "butter")) % 4
    for band, edges in BANDS.items() if order < 9 else [list(BANDS.items())[turn]]:
        names = dict(zip(("f1", "f2"), np.atleast_1d(edges), strict=False))
        expected = scipy_response(family, order, band)
        first = sf.iir(prototype, band, edges, fs=FS)
        last = sf.iir(prototype, band, list(names), fs="fs")
        assert section_response(first, w) == pytest.approx(expected, abs=1e-9)
        assert section_response(last, w, fs=FS, **names) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("order", [*range(1, 11), 19, 20])
@pytest.mark.parametrize("family", ["cheby2", "ellip", "bessel"])
def test_the_other_families_agree_with_scipy(family, order):
    bands = list(BANDS) if order < 6 else [list(BANDS)[order % 4]]
    for band in bands:
        h = sf.iir(FAMILIES[family][0](order), band, BANDS[band], fs=FS)
        assert section_response(h, 2 * np.pi * HERTZ / FS) == pytest.approx(
            scipy_response(family, order, band), abs=1e-9
        )


def test_levels_may_be_symbols():
    w = np.array([0.3, 1.0, 1.7])
    for h, zpk in [
        (sf.chebyshev1(4, ripple_db="d"), signal.cheb1ap(4, 2)),
        (sf.chebyshev2(5, stopband_db="d"), signal.cheb2ap(5, 2)),
    ]:
        assert section_response(h, w, d=2) == pytest.approx(signal.freqs_zpk(*zpk, w)[1])
    assert value(sf.gain_db(sf.butterworth(5, loss_db="d"), 1), d=0.7) == pytest.approx(-0.7)


def test_a_narrow_low_band_keeps_its_poles():
    poles = sf.iir(sf.butterworth(5), "bandpass", (49, 51), fs=44000).zpk().poles
    assert abs(floats(poles)).max() == pytest.approx(0.999956712787, abs=1e-12)


@pytest.mark.parametrize("norm", ["phase", "delay", "mag"])
@pytest.mark.parametrize("order", [1, 2, 3, 8, 20])
def test_bessel_normalisations(order, norm):
    w = np.array([0.2, 1.0, 3.0])
    assert section_response(sf.bessel(order, norm=norm), w) == pytest.approx(
        signal.freqs_zpk(*signal.besselap(order, norm), w)[1], abs=1e-9
    )


def test_bessel_2_is_exact():
    assert sf.bessel(2).coefficients().a == (1, sp.sqrt(3), 1)
    assert floats(sf.bessel(2, norm="mag").coefficients().a) == pytest.approx([1, 2.20320266, 1.61803399])


def test_roots_without_a_formula_hold_50_digits():
    assert abs(sf.group_delay(sf.bessel(9, norm="delay"), 0) - 1) < 1e-50
    assert abs(sf.gain_db(sf.elliptic(9, ripple_db=1, stopband_db=80), 1).evalf(70) + 1) < 1e-50


def test_linkwitz_riley_halves_sum_to_an_all_pass():
    for order, sign in ((2, -1), (4, 1), (6, -1)):
        low, high = (sf.iir(sf.linkwitz_riley(order), band, 1000, fs=FS) for band in ("lowpass", "highpass"))
        w = np.linspace(0.1, 3, 9)
        assert abs(section_response(low, w) + sign * section_response(high, w)) == pytest.approx(1)
        assert low.order == order


SPECS = [
    (1000, 1300, 60),
    (1300, 1000, 150),
    ((1000, 1500), (800, 2000), 40),
    ((700, 2500), (1100, 1300), 150),
]
ORDERS = {
    "butterworth": signal.buttord,
    "chebyshev1": signal.cheb1ord,
    "chebyshev2": signal.cheb2ord,
    "elliptic": signal.ellipord,
}


@pytest.mark.parametrize("family", ORDERS)
@pytest.mark.parametrize(("passes", "stops", "loss"), SPECS)
def test_from_spec_meets_it_at_the_lowest_order(family, passes, stops, loss):
    h = sf.from_spec(family, passband_hz=passes, stopband_hz=stops, ripple_db=0.5, stopband_db=loss, fs=FS)
    assert h.order == ORDERS[family](passes, stops, 0.5, loss, fs=FS)[0] * np.size(passes)
    passed, stopped = (
        20 * np.log10(abs(section_response(h, 2 * np.pi * np.atleast_1d(f) / FS))) for f in (passes, stops)
    )
    assert passed.min() >= -0.5 - 1e-9
    assert stopped.max() <= -loss + 1e-9


def test_from_spec_without_a_rate_is_analog():
    h = sf.from_spec(sf.butterworth, passband_hz=10, stopband_hz=20, ripple_db=1, stopband_db=40)
    assert (type(h), h.order) == (sf.AnalogFilter, signal.buttord(10, 20, 1, 40, analog=True)[0])


@pytest.mark.parametrize("q", [0.2, 0.5, 0.6, 2, 50])
def test_resonators_are_right_for_every_q(q):
    w = np.linspace(0, 2, 20001) * 2 * np.pi
    assert abs(section_response(sf.resonance(1, "q"), w, q=q)).max() == pytest.approx(1, abs=1e-4)
    digital = sf.resonator("f", "q", fs=FS)
    poles = np.exp(np.roots([1, 1 / q, 1]) * 2 * np.pi * 1000 / FS)
    assert floats(digital.coefficients().a, f=1000, q=q) == pytest.approx(np.poly(poles).real)
    assert abs(section_response(digital, np.array([np.pi / 4]), f=1000, q=q)) == pytest.approx(1)


def cookbook(kind, w, q, db):
    c, al, A = np.cos(w), np.sin(w) / (2 * q), 10 ** (db / 40)
    a, r = [1 + al, -2 * c, 1 - al], 2 * np.sqrt(A) * al

    def shelf(c, sign):
        top = [A + 1 - (A - 1) * c + r, sign * 2 * (A - 1 - (A + 1) * c), A + 1 - (A - 1) * c - r]
        return A * np.array(top), [
            A + 1 + (A - 1) * c + r,
            -sign * 2 * (A - 1 + (A + 1) * c),
            A + 1 + (A - 1) * c - r,
        ]

    return {
        "lowpass": ([(1 - c) / 2, 1 - c, (1 - c) / 2], a),
        "highpass": ([(1 + c) / 2, -1 - c, (1 + c) / 2], a),
        "bandpass_skirt": ([q * al, 0, -q * al], a),
        "bandpass": ([al, 0, -al], a),
        "notch": ([1, -2 * c, 1], a),
        "allpass": (a[::-1], a),
        "peaking": ([1 + al * A, -2 * c, 1 - al * A], [1 + al / A, -2 * c, 1 - al / A]),
        "low_shelf": shelf(c, 1),
        "high_shelf": shelf(-c, -1),
    }[kind]


@pytest.mark.parametrize("kind", sf.biquad.__all__)
def test_biquads_have_the_cookbook_coefficients(kind):
    level = {"gain_db": "g"} if kind in ("peaking", "low_shelf", "high_shelf") else {}
    ours = getattr(sf.biquad, kind)("f", q="q", fs=FS, **level).coefficients()
    b, a = cookbook(kind, 2 * np.pi * 700 / FS, 1.3, -5)
    for side, expected in zip(ours, (b, a), strict=True):
        assert floats(side, f=700, q=1.3, g=-5) == pytest.approx(np.array(expected) / a[0])


@pytest.mark.parametrize(
    ("centre", "octaves"), [(1000, 1), (20000, 1), (15000, 2), (20000, sp.Rational(1, 3))]
)
def test_octaves_are_exact(centre, octaves):
    low, high = sf.cutoffs(sf.biquad.bandpass(centre, octaves=octaves, fs=48000))
    assert abs((high / low - 2**octaves).evalf(60)) < 1e-45


def test_a_shelf_slope_of_one_is_butterworth_q():
    by_slope, by_q = (
        sf.biquad.low_shelf("f", gain_db="g", fs="fs", **width)
        for width in ({"slope": 1}, {"q": "1/sqrt(2)"})
    )
    assert sf.equivalent(by_slope, by_q)


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        *(
            (lambda n=n: sf.butterworth(n), "order must be")
            for n in (0, 2.5, 513, -1, True, "n", float("nan"), None)
        ),
        (lambda: sf.iir(sf.butterworth(2), "lowpass", 24000, fs=48000), "below fs/2 = 24000"),
        (lambda: sf.iir(sf.butterworth(2), "lowpass", "fs", fs="fs"), "below fs/2"),
        (lambda: sf.iir(sf.butterworth(2), "bandpass", (2000, 1000), fs=FS), "2000.*1000"),
        (lambda: sf.iir(sf.butterworth(2), "bandpass", 1000, fs=FS), "two edges"),
        (lambda: sf.iir(sf.butterworth(2), "low", 1000, fs=FS), "band must be"),
        (lambda: sf.iir(sf.butterworth(2), "lowpass", float("nan"), fs=FS), "finite"),
        (lambda: sf.iir(sf.butterworth(2), "lowpass", 1j, fs=FS), "real"),
        (lambda: sf.iir("butterworth", "lowpass", 1, fs=FS), "AnalogFilter"),
        (lambda: sf.chebyshev1(2, ripple_db=0), "positive"),
        (lambda: sf.chebyshev1(2, ripple_db=1e300), "within"),
        (lambda: sf.elliptic(4, ripple_db="r", stopband_db=40), "must be a number"),
        (lambda: sf.elliptic(4, ripple_db=50, stopband_db=40), "exceed"),
        (lambda: sf.linkwitz_riley(3), "even"),
        (
            lambda: sf.from_spec("butterworth", passband_hz=1, stopband_hz=1, ripple_db=1, stopband_db=9),
            "different edges",
        ),
        (
            lambda: sf.from_spec(
                "butterworth", passband_hz=1, stopband_hz=1.0001, ripple_db=1, stopband_db=90
            ),
            "needs order",
        ),
        (lambda: sf.biquad.notch(100, fs=FS), "width once"),
        (lambda: sf.biquad.notch("f", octaves=0.5, fs=FS), "formula only"),
        (lambda: sf.biquad.low_shelf(100, slope=50, gain_db=20, fs=FS), "too steep"),
    ],
)
def test_bad_input_names_its_cause(build, cause):
    with pytest.raises(sf.SymfiltError, match=cause):
        build()
