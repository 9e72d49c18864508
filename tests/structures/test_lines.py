"""Echoes, combs, taps and moving averages, checked on their samples."""

import pickle
import re

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from tests.samples import Ratio, every_way, in_blocks, in_c, module, needs_gcc

pytestmark = pytest.mark.filterwarnings("error")

D = sf.DigitalFilter
NOISE = np.random.default_rng(0).standard_normal(2500)


def sparse(terms):
    return np.bincount(list(terms), list(terms.values()))


@pytest.mark.parametrize(
    ("text", "b", "a"),
    [
        ("1 + 0.5*z^-100", {0: 1, 100: 0.5}, {0: 1}),
        ("1/(1 - 0.7*z^-128)", {0: 1}, {0: 1, 128: -0.7}),
        ("1/(1 - 0.7*z^-800)", {0: 1}, {0: 1, 800: -0.7}),
        ("(z^-37 - g)/(1 - g*z^-37)", {0: -0.6, 37: 1}, {0: 1, 37: -0.6}),
        ("1/(1 - 0.2/z - 0.672*z^-1116)", {0: 1}, {0: 1, 1: -0.2, 1116: -0.672}),
        ("z^-900", {900: 1}, {0: 1}),
        ("(1 - g^50*z^-50)/(1 - g/z)", {k: 0.6**k for k in range(50)}, {0: 1}),
        (
            "(1 - z^-64)/(1 - 2*cos(pi/8)/z + z^-2)",
            {k: np.sin((k + 1) * np.pi / 8) / np.sin(np.pi / 8) for k in range(63)},
            {0: 1},
        ),
        (" + ".join(f"z^-{k * k}/{k}" for k in range(1, 40)), {k * k: 1 / k for k in range(1, 40)}, {0: 1}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_long_delays_run_right_everywhere(tmp_path, text, b, a):
    h = D(text)
    expected = signal.lfilter(sparse(b), sparse(a), NOISE)
    for y in every_way(tmp_path, h, NOISE, **{p.name: 0.6 for p in h.parameters}):
        assert y == pytest.approx(expected, abs=1e-12)


@needs_gcc
def test_a_comb_in_float(tmp_path):
    y = in_c(tmp_path, D("1/(1 - 0.7*z^-48)"), signal.unit_impulse(500), "float")
    assert y[::48] == pytest.approx(0.7 ** np.arange(11), rel=1e-6)
    assert np.count_nonzero(y) == 11


@pytest.mark.parametrize(
    "h",
    [D("(1 - z^-100)/(100*(1 - 1/z))"), D.from_coefficients([0.01] * 100, [1])],
    ids=["recursion", "taps"],
)
def test_a_moving_average_ramps_to_1(tmp_path, h):
    for y in every_way(tmp_path, h, np.ones(400)):
        assert y == pytest.approx(np.minimum(np.arange(1, 401), 100) / 100, abs=1e-14)


@pytest.mark.parametrize(
    ("h", "length"),
    [
        (D("(1 - z^-1009)/(1 - 1/z)"), 1009),
        (D("((1 - z^-16)/(1 - 1/z))^5"), 76),
        (D("1/(1 - 1/z)") ** 3 * D("1 - z^-50") ** 3, 148),
        (D.from_equations("y[n] = y[n-1] + x[n] - x[n-300]"), 300),
        (D("1/(1 - 1/z)") - D("z^-70/(1 - 1/z)"), 70),
        (D("z^-99") - D("(1 - z^-100)/(100*(1 - 1/z))") ** 2, 199),
    ],
)
def test_sums_written_as_recursions_forget_a_huge_signal(tmp_path, h, length):
    x = np.concatenate([1e15 * NOISE[:200], np.zeros(1500)])
    for y in every_way(tmp_path, h, x):
        assert y[:length].any() and not y[199 + length :].any()


@needs_gcc
def test_a_long_moving_average_costs_little_in_c():
    assert sf.export(D("(1 - z^-48000)/(48000*(1 - 1/z))"), "c").count("self->line") < 100


@pytest.mark.parametrize(
    "taps", [[0.5, 0.5], [0.25, 0, 0.75], [1, 2, 3, 2, 1], signal.firwin(300, 0.2)], ids=len
)
def test_a_nan_leaves_an_fir(tmp_path, taps):
    x = np.tile(NOISE, 4)
    clean, x[1] = signal.lfilter(taps, [1], x), np.nan
    for y in every_way(tmp_path, D.from_coefficients(taps, [1]), x):
        assert np.array_equal(np.flatnonzero(np.isnan(y)), 1 + np.flatnonzero(taps))
        assert y[len(taps) + 1 :] == pytest.approx(clean[len(taps) + 1 :], abs=1e-13)


def test_a_nan_leaves_a_cascade_of_firs(tmp_path):
    x = np.append(np.nan, NOISE[:99])
    for y in every_way(tmp_path, D("1 + 1/z") * D("1 + z^-20") * D("2 - 1/z^2"), x):
        assert np.flatnonzero(np.isnan(y)).tolist() == [0, 1, 2, 3, 20, 21, 22, 23]


@pytest.mark.parametrize("kind", [float, complex])
def test_many_taps_on_many_channels(kind):
    taps = signal.firwin(4000, 0.1) * (1 if kind is float else np.exp(0.3j * np.arange(4000)))
    taps = taps[:: 1 if kind is float else 10]
    x = np.random.default_rng(1).standard_normal((300_000, 2))
    f = sf.lambdify(D.from_coefficients(taps, [1]))
    expected = signal.oaconvolve(x, taps[:, None], axes=0)[: len(x)]
    assert abs(f.apply(x, axis=0) - expected).max() < 1e-13
    assert abs(in_blocks(f.stream(), x[:, 0], (5, 900, 9000, 9001)) - expected[:, 0]).max() < 1e-13


def test_channels_that_run_in_bundles_keep_their_lines():
    x = np.random.default_rng(2).standard_normal((5, 90_000))
    stream = sf.lambdify(D("1/(1 - 0.5*z^-30000)")).stream()
    y = in_blocks(stream, x, (50_000, 50_010, 77_000))
    np.testing.assert_allclose(
        y[:, 60_000:], x[:, 60_000:] + x[:, 30_000:60_000] / 2 + x[:, :30_000] / 4, atol=1e-14
    )
    assert np.array_equal(stream.state, y[:, -30_000:])


def reverb():
    combs = sum(D(f"z^-{n}/(1 - g*z^-{n})", fs=8000, assume="0 <= g < 1") for n in (149, 163, 181, 199))
    return combs * D("(z^-23 - 0.7)/(1 - 0.7*z^-23)") * sf.iir(sf.butterworth(3), "lowpass", "fc", fs=8000)


def test_a_reverb_runs_as_the_network_that_it_was_made_as(tmp_path):
    wet = sum(signal.lfilter(sparse({n: 1}), sparse({0: 1, n: -0.9}), NOISE) for n in (149, 163, 181, 199))
    wet = signal.lfilter(sparse({0: -0.7, 23: 1}), sparse({0: 1, 23: -0.7}), wet)
    expected = signal.sosfilt(signal.butter(3, 1000, fs=8000, output="sos"), wet)
    for h in (reverb(), sf.from_json(sf.export(reverb(), "json")), pickle.loads(pickle.dumps(reverb()))):
        assert "(H1 + H2 + H3 + H4)*H5*H6*H7" in sf.export(h, "text")
    for y in every_way(tmp_path, reverb(), NOISE, g=0.9, fc=1000):
        assert y == pytest.approx(expected, abs=1e-12)
    assert signal.lfilter(*sf.lambdify(reverb()).ba(g=0.9, fc=1000), NOISE) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize("delay", [3, 40])
def test_the_gain_of_a_comb_may_change_at_every_sample(delay):
    h, g = D(f"(z^-{delay} - g)/(1 - g*z^-{delay})"), np.linspace(-0.9, 0.9, len(NOISE))
    w = np.zeros(delay + len(NOISE))
    for n, sample in enumerate(NOISE):
        w[delay + n] = sample + g[n] * w[n]
    expected = w[:-delay] - g * w[delay:]
    assert sf.lambdify(h).apply(NOISE, g=g) == pytest.approx(expected, abs=1e-13)
    assert module(h)["apply"](NOISE, g) == pytest.approx(expected, abs=1e-13)


def test_a_sweep_may_start_in_the_middle_of_a_reverb():
    f = sf.lambdify(reverb())
    stream = f.stream(g=0.9, fc=1000)
    blocks = [stream.process(NOISE[:700]), stream.process(NOISE[700:], fc=np.full(1800, 1000))]
    assert np.concatenate(blocks) == pytest.approx(f.apply(NOISE, g=0.9, fc=1000), abs=1e-11)


def test_lossless_combs_that_share_a_pole_run_side_by_side(tmp_path):
    delays = (116, 188, 277, 356)
    for text, a in (("1 - z^-{0}", {0: -1}), ("1 - 0.5*z^-{0}*(1 + 1/z)", {0: -0.5, 1: -0.5})):
        h = sum(1 / D(text.format(n)) for n in delays)
        terms = (
            signal.lfilter([1], sparse({0: 1} | {n + k: c for k, c in a.items()}), NOISE) for n in delays
        )
        expected = sum(terms)
        for y in every_way(tmp_path, h, NOISE):
            assert y == pytest.approx(expected, abs=1e-11)


def test_damped_combs_may_be_retuned_and_frozen_as_they_run():
    delays, settings = (116, 188), [(0.8, 0.1), (0.8, 0.4), (1, 0), (0.8, 0)]
    h = sum(
        D(f"z^-{n}/(1 - g*(1 - d)/(1 - d/z)*z^-{n})", assume=["0 <= g <= 1", "0 <= d < 1"]) for n in delays
    )
    expected = np.zeros(2000)
    for delay in delays:  # a delay line with a one-pole low-pass in its feedback
        line, low = np.zeros(delay + 2000), 0
        for n in range(2000):
            g, d = settings[n // 500]
            low = (1 - d) * g * line[n] + d * low
            line[n + delay] = NOISE[n] + low
        expected += line[:2000]
    stream = sf.lambdify(h).stream(g=1, d=0)
    y = [stream.process(x, g=g, d=d) for x, (g, d) in zip(np.split(NOISE[:2000], 4), settings, strict=True)]
    assert np.concatenate(y) == pytest.approx(expected, abs=1e-12)


def test_a_decaying_pole_that_cancels_leaves_a_comb_its_delay_line(tmp_path):
    h = D("(1 - z^-400)/(1 - 0.999^400*z^-400)*(1 - 0.999/z)/(1 - 1/z)")
    assert "/(1 + a400/z^400)" in sf.export(h, "text")
    expected = signal.lfilter(
        np.convolve(np.ones(400), [1, -0.999]), sparse({0: 1, 400: -(0.999**400)}), NOISE
    )
    for y in every_way(tmp_path, h, NOISE):
        assert y == pytest.approx(expected, abs=1e-11)


def test_a_sharp_filter_in_a_long_delay_keeps_its_sections(tmp_path):
    b, a = ([sp.Rational(str(c)) for c in side] for side in signal.butter(8, 0.02))
    h = D(
        sum(c / sf.z ** (5 * k) for k, c in enumerate(b)) / sum(c / sf.z ** (5 * k) for k, c in enumerate(a))
    )
    expected = Ratio.of(*({5 * k: c for k, c in enumerate(side)} for side in (b, a))).run(NOISE)
    for y in every_way(tmp_path, h, NOISE):
        assert y == pytest.approx(expected, abs=1e-11)


def test_a_delay_of_100000():
    h = D("1/(1 - 0.2/z - 0.672*z^-100000)", fs=48000)
    y = sf.lambdify(h).apply(signal.unit_impulse(200_001))
    assert (y[1], y[100_000], y[200_000]) == pytest.approx((0.2, 0.672, 0.672**2))
    q = np.exp(-2j * np.pi * 100.1 / 48000)
    expected = 1 / (1 - 0.2 * q - 0.672 * q**100000)
    assert sf.lambdify(h).response(100.1) == pytest.approx(expected)
    assert complex(sf.response(h, hz=100.1)) == pytest.approx(expected)
    assert float(sf.gain(h, hz=100.1)) == pytest.approx(abs(expected))
    assert sf.is_stable(h)
    assert len(saved := sf.export(h, "json")) < 1000 and sf.from_json(saved) == h


@pytest.mark.parametrize("text", ["1 + 0.5*z^-100", "1/(1 - 0.7*z^-128)", "1/(1 - g*z^-60)", "fir"])
def test_sos_still_answers_and_its_rows_run(text):
    h = D.from_coefficients(signal.firwin(300, 0.2), [1]) if text == "fir" else D(text)
    f, values = sf.lambdify(h), {p.name: 0.5 for p in h.parameters}
    expected = f.apply(NOISE, **values)
    assert signal.sosfilt(f.sos(**values), NOISE) == pytest.approx(expected, abs=1e-9)
    if text != "fir":
        assert signal.sosfilt(module(h)["sos"](**values), NOISE) == pytest.approx(expected, abs=1e-8)


def test_the_text_of_a_line_names_each_tap_by_its_delay():
    text = sf.export(D("(z^-100 - g)/(1 - g*z^-100)"), "text")
    assert "section 1: (b0 + b100/z^100)/(1 + a100/z^100)\n  b0 = -g\n  b100 = 1\n  a100 = -g\n" in text
    taps = signal.firwin(40, 0.3)
    text = sf.export(D.from_coefficients(taps, [1]), "text")
    assert [float(value) for value in re.findall(r"b\d+ = (\S+)", text)] == taps.tolist()


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: D("1 + z^-500001"), "at most 500,000"),
        (lambda: D(1 + sf.z ** -(10**9)), "at most 500000"),
        (lambda: D("z^-300000") * D("z^-300000"), "at most 500000"),
        (lambda: D("1/z") ** 10**9, "within 500000"),
        (lambda: D((1 + 1 / sf.z) ** 100_000), "factors"),
        (lambda: D.from_coefficients(np.ones(20_001), [1]), "20000 entries that are not 0"),
        (lambda: D.from_coefficients(np.zeros(10**7), [1]), "at most 500001 entries"),
        (lambda: D.from_equations("y[n] = x[n-1000000000]"), "up to 500000"),
        (lambda: sf.lambdify(D("1 + 0.5*z^-100000")).sos(), "sections are found up to"),
        (lambda: D("1 + 1/z + 0.5*z^-100000").zpk(), "roots are found up to"),
        (lambda: D("z^-100000").sections(), "up to order 8192"),
        (lambda: sf.partial_fractions(D("z^-100000/(1 - 0.5/z)")), "up to order 8192"),
        (lambda: sf.cutoffs(D("1 + 0.5*z^-100000")), "up to order 8192"),
        (lambda: sf.peak(D("1 + 1/z + 0.5*z^-100000")), "up to order 8192"),
        (lambda: sf.export(D("1 + 0.5*z^-100000"), "cmsis"), "255 at most"),
        (lambda: sf.inverse_bilinear(D("z^-100000", fs=1)), "order 8192 at most"),
    ],
)
def test_past_a_limit_the_refusal_names_it(make, complaint):
    with pytest.raises(sf.SymfiltError, match=complaint):
        make()


@pytest.mark.parametrize("gain", ["0.3", "p"])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_a_cic_in_a_sum_is_stable_but_an_integrator_is_not(gain, order):
    band = sf.iir(sf.butterworth(order), "bandpass", [2247, 4269], fs=48000)
    assert sf.is_stable(D(f"{gain}*((1 - z^-12)/(1 - 1/z))^3") + band) is True
    assert sf.is_stable(D("0.3*(1 - z^-12)^2/(1 - 1/z)^3") + band) is False


def test_a_long_fir_beside_poles_does_not_hide_them():
    taps = signal.firwin(300, 0.3)
    fir, low = D.from_coefficients(taps, [1]), sf.iir(sf.butterworth(4), "lowpass", 11000, fs=48000)
    x = np.random.default_rng(1).standard_normal(900)
    expected = signal.lfilter(taps, [1], x) + signal.sosfilt(
        signal.butter(4, 11000, fs=48000, output="sos"), x
    )
    assert sf.lambdify(fir + low).apply(x) == pytest.approx(expected, abs=1e-12)
    assert (fir + low).cancel().order == (fir + low).order
    assert (sf.is_stable(fir + low), sf.is_stable(fir + D("1/(1 - 2*sqrt(5)/z)"))) == (True, False)


def test_a_pole_that_is_too_long_to_cancel_is_not_called_unstable():
    h = D.from_coefficients([1] * 400, [1]) * D("1/(1 - 2*cos(pi/200)/z + z^-2)")
    assert sf.is_stable(h) is not False  # the zeros of the taps are the 400th roots of 1, but for 1
    assert sf.is_stable(D.from_coefficients([1] * 399, [1]) * D("1/(1 - 2*cos(pi/200)/z + z^-2)")) is False
