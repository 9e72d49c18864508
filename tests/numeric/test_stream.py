import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import signal

import symfilt as sf
from symfilt.numeric import kernels, running

NOISE = np.random.default_rng(0).standard_normal((3, 4, 300))
TUNING = {"fc": 1000, "fs": 16000}


def lowpass(order, **options):
    return sf.lambdify(sf.iir(sf.butterworth(order), "lowpass", "fc", fs="fs"), **options)


def reference(order, x, axis=-1):
    return signal.sosfilt(signal.butter(order, 1000, fs=16000, output="sos"), x, axis)


@pytest.mark.parametrize("structure", [None, "svf"])
@pytest.mark.parametrize("axis", [0, 1, -1])
def test_any_axis(axis, structure):
    y = lowpass(5, structure=structure).apply(NOISE, axis=axis, **TUNING)
    np.testing.assert_allclose(y, reference(5, NOISE, axis), atol=1e-13)


@pytest.mark.parametrize(
    ("given", "returned"),
    [("f4", "f4"), ("f8", "f8"), (">f8", "f8"), ("c8", "c8"), ("c16", "c16"), ("i2", "f8"), ("?", "f8")],
)
def test_any_type(given, returned):
    x = (100 * (NOISE[0, 0] + (1j * NOISE[0, 1] if given[0] == "c" else 0))).astype(given)
    for fc in (1000, np.full(300, 1000)):
        y = lowpass(3).apply(x, fc=fc, fs=16000)
        assert y.dtype == returned
        np.testing.assert_allclose(y, reference(3, x.astype(complex)), atol=1e-4)


@pytest.mark.parametrize("shape", [(0,), (2, 0), (0, 5)])
def test_empty_signals(shape):
    assert lowpass(2).apply(np.zeros(shape), **TUNING).shape == shape


def test_a_sweep_is_the_trapezoidal_state_variable_filter():
    fc, x = np.geomspace(50, 7000, 300), NOISE[0, 0]
    expected, s1, s2 = [], 0, 0
    for sample, g in zip(x, np.tan(np.pi * fc / 16000), strict=True):  # the textbook's two integrators
        high = (sample - (g + np.sqrt(2)) * s1 - s2) / (1 + g * np.sqrt(2) + g * g)
        band = g * high + s1
        expected.append(g * band + s2)
        s1, s2 = band + g * high, expected[-1] + g * band
    assert lowpass(2).apply(x, fc=fc, fs=16000) == pytest.approx(expected, abs=1e-13)


def test_a_resonant_filter_survives_random_jumps():
    h = sf.iir(sf.AnalogFilter("1/(s^2 + s/10 + 1)"), "lowpass", "fc", fs=48000)
    rng = np.random.default_rng(1)
    assert abs(sf.lambdify(h).apply(rng.uniform(-1, 1, 30000), fc=rng.uniform(50, 15000, 30000))).max() < 30


def test_each_channel_may_have_its_own_value():
    y = lowpass(2).apply(NOISE[0, :2], fc=[[3000], [1000]], fs=16000)
    assert y[1] == pytest.approx(reference(2, NOISE[0, 1]), abs=1e-13)


@pytest.mark.parametrize("swept", [False, True])
def test_blocks_give_the_samples_of_one_call(swept):
    f, fc = lowpass(5), np.linspace(100, 5000, 300)
    stream = f.stream(**TUNING)
    parts = [slice(0, 1), slice(1, 1), slice(1, 130), slice(130, 300)]
    blocks = [stream.process(NOISE[..., part], **({"fc": fc[part]} if swept else {})) for part in parts]
    assert np.array_equal(np.concatenate(blocks, axis=-1), f.apply(NOISE, fc=fc if swept else 1000, fs=16000))


def test_retuning_keeps_the_state():
    f, x = lowpass(2), NOISE[0, 0]
    stream = f.stream(**TUNING)
    stream.process(x)
    _, state = signal.sosfilt(signal.butter(2, 1000, fs=16000, output="sos"), x, zi=np.zeros((1, 2)))
    expected, _ = signal.sosfilt(signal.butter(2, 3000, fs=16000, output="sos"), x, zi=state)
    assert stream.process(x, fc=3000) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("parallel", [False, True])
def test_a_sweep_may_start_in_mid_stream_and_a_refused_block_changes_nothing(parallel):
    analog = sf.lowpass(sf.butterworth(5), "fc")
    f, x = sf.lambdify(sf.impulse_invariant(analog, fs="fs")) if parallel else lowpass(5), NOISE[0]
    stream = f.stream(**TUNING)
    first = stream.process(x[:, :100])
    with pytest.raises(sf.SymfiltError, match="got fc = -1"):
        stream.process(x[:, :3], fc=[1000, 2000, -1])
    rest = [stream.process(x[:, 100:200], fc=np.full(100, 1000)), stream.process(x[:, 200:])]
    np.testing.assert_allclose(np.hstack([first, *rest]), f.apply(x, **TUNING), atol=1e-11)


@pytest.mark.parametrize(("order", "swept"), [(3, False), (19, False), (3, True)])
def test_compiled_kernels_give_the_same_samples(monkeypatch, order, swept):
    pytest.importorskip("numba")
    f, x = lowpass(order), np.tile(NOISE[0], 120)
    fc = np.linspace(100, 5000, x.shape[1]) if swept else 1000
    monkeypatch.setattr(kernels, "_compiled", {})
    slow = f.apply(x, fc=fc, fs=16000)
    assert not kernels._compiled
    for name in ("_LONG_FOR_SCIPY", "LONG_FOR_PYTHON", "_LONG_FOR_THREADS"):
        monkeypatch.setattr(running, name, 1)
    np.testing.assert_allclose(f.apply(x, fc=fc, fs=16000), slow, rtol=0, atol=1e-13 * swept)
    assert kernels._compiled
    for length in (1, 15, 16, 17):
        np.testing.assert_allclose(
            f.apply(x[:, :length], **TUNING), reference(order, x[:, :length]), atol=1e-13
        )
    with pytest.raises(sf.SymfiltError, match="fc must be finite"):
        lowpass(3).apply(x[0, :3], fc=[1, np.nan, 1], fs=16000)


def test_short_signals_load_no_compiler():
    code = "import sys, symfilt as sf; sf.lambdify(sf.DigitalFilter('1/(1-r/z)')).apply([1]*999, r=[0.5]*999)"
    subprocess.run([sys.executable, "-c", code + "; assert 'numba' not in sys.modules"], check=True)


def test_apply_needs_little_beyond_its_output():
    f, x = lowpass(8), np.ones(900_000, np.float32)
    f.apply(x[:9], **TUNING)
    tracemalloc.start()
    f.apply(x, **TUNING)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < x.nbytes + 1_500_000


@pytest.mark.parametrize(
    ("x", "options", "complaint"),
    [
        ([1, 2], {"axis": 1}, "axis must be"),
        (3.0, {}, "array of numbers"),
        (["a"], {}, "array of numbers"),
        ([1, 2], {"fc": [1, 2, 3]}, "each sample"),
    ],
)
def test_bad_signals(x, options, complaint):
    with pytest.raises(sf.SymfiltError, match=complaint):
        lowpass(2).apply(x, **TUNING | options)


def test_a_ladder_filter_splits_and_survives_a_sweep():
    ladder = sf.lambdify(
        sf.iir(sf.AnalogFilter("1/(k + (1 + s)^4)", assume="0 <= k < 4"), "lowpass", "fc", fs=48000)
    )
    x, w = NOISE[0][0], 2 * 48000 * np.tan(np.pi / 48)
    for k in (0, 3):
        b, a = signal.bilinear([w**4], np.polyadd(np.poly([-w] * 4), [k * w**4]), 48000)
        np.testing.assert_allclose(ladder.apply(x, k=k, fc=1000), signal.lfilter(b, a, x), atol=1e-9)
    jumps = np.resize(np.repeat([10000.0, 50.0], 40), len(x))
    assert abs(ladder.apply(x, k=2, fc=jumps)).max() < 10


def test_a_sweep_warns_of_a_factor_that_does_not_split():
    cubic = sf.bilinear(sf.AnalogFilter("1/(s^3 + 3*s^2 + a*s + 1)", assume="a > 1"), fs=10)
    with pytest.warns(sf.PrecisionWarning, match="direct form"):
        sf.lambdify(cubic).apply([1, 0], a=[2, 3])
