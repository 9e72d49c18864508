"""`settle`, `state` and `filtfilt`, against SciPy."""

import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import signal

import symfilt as sf

D = sf.DigitalFilter
NOISE = np.random.default_rng(0).standard_normal((3, 400, 2)) + 5
LOWPASS = sf.iir(sf.chebyshev1(5, ripple_db=1), "lowpass", "fc", fs=8000)
ECHO = D("(1 + g*z^-30)/(1 - 0.5*z^-17)")
NETWORK = (ECHO + D.from_coefficients(signal.firwin(25, 0.3), [1])) * LOWPASS


def test_a_settled_state_is_scipys():
    f = sf.lambdify(LOWPASS)
    stream = f.stream(fc=500)
    assert np.array_equal(stream.state, np.zeros((3, 2)))
    stream.settle(2)
    assert stream.state == pytest.approx(2 * signal.sosfilt_zi(f.sos(fc=500)), rel=1e-11)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_the_state_goes_to_and_from_sosfilt(axis):
    f = sf.lambdify(LOWPASS)
    stream, shape = f.stream(axis=axis, fc=500), list(NOISE.shape)
    shape[axis] = 2
    stream.state = zi = np.random.default_rng(1).standard_normal((3, *shape))
    y, zf = signal.sosfilt(f.sos(fc=500), NOISE, axis, zi)
    assert np.array_equal(stream.process(NOISE), y)
    assert np.array_equal(stream.state, zf)


@pytest.mark.parametrize("structure", [None, "svf"])
@pytest.mark.parametrize("h", [LOWPASS, NETWORK], ids=["sections", "network"])
def test_a_settled_stream_has_no_transient_and_a_state_can_be_handed_on(h, structure):
    f, values = (
        sf.lambdify(h, structure=structure),
        {p.name: {"fc": 500, "g": 0.3}[p.name] for p in h.parameters},
    )
    stream, levels = f.stream(**values), np.array([1, -2.5])
    stream.settle(levels)
    steady = np.outer(levels * f.response(0, **values).real, np.ones(100))
    assert stream.process(np.outer(levels, np.ones(100))) == pytest.approx(steady, rel=1e-11)
    x = NOISE[0].T
    stream.process(x[:, :7])
    other, kept = f.stream(**values), stream.state
    other.state = kept
    assert np.array_equal(other.process(x), stream.process(x))
    assert not np.array_equal(kept, stream.state)


def test_the_state_after_a_sweep_is_still_scipys():
    f, x = sf.lambdify(LOWPASS), NOISE[0, :, 0]
    stream = f.stream(fc=100)
    stream.process(x, fc=np.linspace(100, 500, len(x)))
    expected, _ = signal.sosfilt(f.sos(fc=500), x, zi=stream.state)
    assert stream.process(x) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda stream: pickle.loads(pickle.dumps(stream))]
)
@pytest.mark.parametrize("fc", [500, np.linspace(100, 500, 400)], ids=["fixed", "swept"])
def test_a_copy_of_a_stream_goes_its_own_way(copied, fc):
    stream, x = sf.lambdify(NETWORK).stream(fc=100, g=0.3), NOISE[0, :, 0]
    stream.process(x, fc=fc)
    other = copied(stream)
    assert np.array_equal(stream.process(x), other.process(x))


def test_one_level_serves_every_channel():
    stream = sf.lambdify(D("0.1/(1 - 0.9/z)")).stream()
    stream.settle(4)
    assert stream.process(np.full((3, 5), 4)) == pytest.approx(np.full((3, 5), 4))


@pytest.mark.parametrize("axis", [1, -2])
@pytest.mark.parametrize("structure", [None, "svf"])
def test_filtfilt_is_sosfiltfilt(axis, structure):
    expected = signal.sosfiltfilt(signal.cheby1(5, 1, 500, fs=8000, output="sos"), NOISE, axis)
    y = sf.lambdify(LOWPASS, structure=structure).filtfilt(NOISE, axis=axis, fc=500)
    assert y == pytest.approx(expected, abs=1e-11)


def test_filtfilt_of_lines_is_scipys():
    x, taps = NOISE[0, :, 0], signal.firwin(41, 0.2)
    assert sf.lambdify(D.from_coefficients(taps, [1])).filtfilt(x) == pytest.approx(
        signal.filtfilt(taps, 1, x)
    )
    expected = signal.filtfilt([1, *[0] * 29, 0.3], [1, *[0] * 16, -0.5], x)
    assert sf.lambdify(ECHO).filtfilt(x, g=0.3) == pytest.approx(expected)
    assert sf.lambdify(ECHO).filtfilt(x.astype(np.float32), g=0.3).dtype == np.float32


@pytest.mark.parametrize(
    ("act", "complaint"),
    [
        (lambda f: f.filtfilt(np.ones(18), fc=500), "longer than that"),
        (lambda f: f.filtfilt(np.ones(99), fc=np.full(99, 500)), "one number"),
        (lambda f: f.stream(fc=500).settle(np.nan), "finite"),
        (lambda f: f.stream(fc=500).settle("loud"), "finite numbers"),
        (lambda f: setattr(f.stream(fc=500), "state", np.zeros((2, 2))), r"shape \(3, ..., 2\)"),
        (lambda f: setattr(f.stream(fc=500), "state", None), "finite numbers"),
        (lambda f: sf.lambdify(D("1/(1 - 1/z)")).stream().settle(1), "pole at DC"),
        (lambda f: sf.lambdify(sf.butterworth(2)).filtfilt(np.ones(99)), "analog"),
    ],
)
def test_bad_requests(act, complaint):
    with pytest.raises(sf.SymfiltError, match=complaint):
        act(sf.lambdify(LOWPASS))


def test_a_floor_does_not_wrap_in_a_compiled_sweep():
    y = sf.lambdify(D("floor(p)^5/(1 - 0.5/z)")).apply(np.ones(400_000), p=np.full(400_000, 1e5 + 0.5))
    assert y[0] == pytest.approx(1e25)


LONG_RUN = """
import threading, numpy as np, symfilt as sf
def work():
    {wait}
    f = sf.lambdify(sf.iir(sf.butterworth(6), "lowpass", 1000, fs=48000))
    print(round(f.apply(np.ones((2, 600_000)))[1, -1], 9))
threading.Thread(target=work).start()
"""


@pytest.mark.parametrize(
    ("wait", "environment"), [("pass", {"NUMBA_DISABLE_JIT": "1"}), ("threading.main_thread().join()", {})]
)
def test_a_long_signal_without_the_compiler_and_after_the_main_script(wait, environment):
    command = [sys.executable, "-c", LONG_RUN.format(wait=wait)]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("1.0\n", "")
