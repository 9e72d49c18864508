"""What textbooks say of each family holds in each band, and the least change of it does not."""

import os
from functools import partial

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from symfilt import biquad

FAMILIES = {
    "butterworth": (lambda: sf.butterworth(8), "10*log10(2)"),
    "chebyshev1": (lambda: sf.chebyshev1(4, ripple_db="r"), "r"),
    "chebyshev2": (lambda: sf.chebyshev2(5, stopband_db=40), "40"),
    "elliptic": (lambda: sf.elliptic(4, ripple_db=1, stopband_db=40), "1"),
    "bessel": (lambda: sf.bessel(5, norm="mag"), "10*log10(2)"),
    "linkwitz_riley": (lambda: sf.linkwitz_riley(4), "20*log10(2)"),
}
# For each band: its edges at a rate of 48 kHz, and a range that it passes and one that it stops.
BANDS = {
    "lowpass": (1000, "0 <= w <= pi/24", "pi/24 <= w <= pi"),
    "highpass": ("f", "2*pi*f/48000 <= w <= pi", "0 <= w <= 2*pi*f/48000"),
    "bandpass": ((1000, 3000), "pi/24 <= w <= pi/8", "pi/8 <= w <= pi"),
    "bandstop": (("f", "g"), "0 <= w <= 2*pi*f/48000", "2*pi*f/48000 <= w <= 2*pi*g/48000"),
}


# Each family in one band with numbers for edges, and in one with names.
@pytest.mark.parametrize(
    ("family", "band"), [(x, band) for k, x in enumerate(FAMILIES) for band in list(BANDS)[2 * (k % 2) :][:2]]
)
def test_the_bounds_of_a_prototype_carry_through(family, band):
    (make, loss), (edges, passed, stopped) = FAMILIES[family], BANDS[band]
    h = sf.iir(make(), band, edges, fs=48000)
    for claim, assume in (
        ("gain(w) <= 1", ()),
        (f"-{loss} <= gain_db(w) <= 0", passed),
        (f"gain_db(w) <= -{loss}", stopped),
    ):
        assert sf.verify(claim, assume=assume, filter=h, timeout=60), (claim, assume)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_bound_that_is_a_little_too_tight_is_not_proved(family):
    make, loss = FAMILIES[family]
    for claim, assume in (
        ("gain(w) < 1", "w >= 0"),
        (f"gain_db(w) > -{loss}", "0 <= w <= 1"),
        (f"gain_db(w) >= -{loss}", "0 <= w <= 1.000001"),
    ):
        assert not sf.verify(claim, assume=assume, filter=make(), timeout=0.5), claim


@pytest.mark.parametrize("forgotten", [False, True])
def test_a_specification_is_proved_just_where_scipy_meets_it(forgotten):
    h = sf.iir(sf.elliptic(4, ripple_db=1, stopband_db=40), "lowpass", 1000, fs=8000)
    h = sf.from_json(sf.export(h, "json")) if forgotten else h
    w, response = signal.freqz(*signal.ellip(4, 1, 40, 1000, fs=8000), 20000)
    edge = w[np.flatnonzero(abs(response) > 10 ** (-35 / 20))[-1]]
    statuses = [
        sf.verify("gain_db(w) <= -35", assume=f"{edge + step} <= w <= pi", filter=h).status
        for step in (1e-3, -1e-3)
    ]
    assert statuses == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("make", "claim", "assume"),
    [
        (lambda: biquad.peaking("f", q="q", gain_db="G", fs="fs"), "0 <= gain_db(w) <= G", "G > 0"),
        (lambda: biquad.low_shelf("f", slope=1, gain_db="G", fs="fs"), "0 <= gain_db(w) <= G", "G > 0"),
        (lambda: biquad.lowpass("f", q="q", fs="fs"), "gain(w) <= 1", "q <= 1/sqrt(2)"),
        (lambda: biquad.notch("f", q="q", fs="fs"), "gain(w) <= 1", ()),
        (lambda: biquad.allpass(1000, q="q", fs=48000), "gain(w) = 1", ()),
        (lambda: 2 * sf.chebyshev1(3, ripple_db=1), "gain(w) <= 2", ()),
        (lambda: sf.chebyshev1(3, ripple_db="r"), "gain(w)^2 = 1/(1 + (10^(r/10) - 1)*(4w^3 - 3w)^2)", ()),
        (lambda: sf.elliptic(4, ripple_db=1, stopband_db=40), "gain_db(w) <= -40", "w >= 1.6"),
        (lambda: sf.elliptic(3, ripple_db=1, stopband_db=40), "gain_db(1) = -1", ()),
        (lambda: sf.bessel(4, norm="delay"), "0 = group_delay''(0)", ()),
        (
            lambda: sf.AnalogFilter.from_zpk(
                *sf.AnalogFilter("1/(s^2 + 2*d*s + 1)").zpk(), assume="0 < d < 1"
            ),
            "phase(1) = -pi/2",
            (),
        ),
    ],
)
def test_ordinary_facts(make, claim, assume):
    assert sf.verify(claim, assume=assume, filter=make(), timeout=60)


def test_a_three_way_crossover_sums_to_an_all_pass():
    l1, h1, l2, h2 = (
        sf.iir(sf.linkwitz_riley(4), band, f, fs=48000)
        for f in (300, 3000)
        for band in ("lowpass", "highpass")
    )
    assert sf.verify("gain(w) = 1", filter=l1 * (l2 + h2) + h1 * l2 + h1 * h2, timeout=120)


def test_rounded_roots_decide_no_tie():
    h = sf.elliptic(3, ripple_db=1, stopband_db=40)
    forgotten = sf.from_json(sf.export(h, "json"))
    assert [sf.verify(f"gain_db(1) {sign} -1", filter=forgotten).status for sign in "<>"] == ["undecided"] * 2
    (only,) = sf.cutoffs(sf.elliptic(4, ripple_db=1, stopband_db=40), kappa="10^(-4)")
    assert abs(signal.freqs(*signal.ellip(4, 1, 40, 1, analog=True), [float(only)])[1][0]) == pytest.approx(
        0.01
    )


def test_half_a_phase_needs_its_whole_turns():
    assert sf.verify("phase(0)/2 = Piecewise((0, a > 0), (pi/2, True))", modulo="2 pi", filter="1/(s + a)")


def test_a_crossover_cancels_to_its_all_pass():
    l1, h1, l2, h2 = (
        sf.iir(sf.linkwitz_riley(4), band, f, fs=48000)
        for f in (300, 3000)
        for band in ("lowpass", "highpass")
    )
    reduced = (l1 * (l2 + h2) + h1 * l2 + h1 * h2).cancel()
    assert reduced.order == 4
    assert abs(signal.sosfreqz(sf.lambdify(reduced).sos(), 50)[1]) == pytest.approx(1)


def test_a_null_refutes_a_strict_bound():
    verdict = sf.verify("gain(w) > 0", filter=biquad.notch(1000, q=2, fs=48000), timeout=60)
    assert verdict.counterexample == {"w": sp.pi / 24}


@pytest.mark.parametrize("seed", range(int(os.environ.get("SYMFILT_DRAWS", 8))))
def test_a_bound_in_a_range_is_decided_as_scipy_measures_it(seed):
    rng = np.random.default_rng(seed)
    band, digital, order = list(BANDS)[seed % 4], seed // 4 % 2, int(rng.integers(1, 5))
    ours, theirs = [
        (sf.butterworth(order), partial(signal.butter, order)),
        (sf.chebyshev1(order, ripple_db=1), partial(signal.cheby1, order, 1)),
        (sf.chebyshev2(order, stopband_db=30), partial(signal.cheby2, order, 30)),
    ][rng.integers(3)]
    edges = sorted(map(int, rng.choice(np.arange(5, 45), 2, replace=False)))[: 1 + band.startswith("band")]
    low, high = sorted(rng.choice(np.arange(1, 300), 2, replace=False) / (100 if digital else 1))
    w, hertz = np.linspace(low, high, 20001), np.squeeze(edges).tolist()
    if digital:
        h = sf.iir(ours, band, hertz, fs=100)
        gain = abs(signal.freqz_zpk(*theirs(hertz, band, fs=100, output="zpk"), w)[1])
    else:
        h = getattr(sf, band)(ours, *edges)
        gain = abs(
            signal.freqs_zpk(*theirs(2 * np.pi * np.squeeze(edges), band, analog=True, output="zpk"), w)[1]
        )
    claims = {
        f"gain(w) <= {gain.max() * 1.01:.6g}": "proved",
        f"gain(w) <= {gain.max() * 0.99:.6g}": "refuted",
    }
    claims[f"gain(w) >= {gain.min() + gain.max() / 100:.6g}"] = "refuted"
    for claim, status in claims.items():
        assert sf.verify(claim, assume=f"{low} <= w <= {high}", filter=h, timeout=60).status == status, claim
