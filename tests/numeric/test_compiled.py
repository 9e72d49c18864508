import pickle
import warnings

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf

FREQS = np.linspace(10, 7900, 50)


def lowpass(order):
    return sf.lambdify(sf.iir(sf.butterworth(order), "lowpass", "fc", fs="fs"))


@pytest.mark.parametrize("band", ["lowpass", "highpass", "bandpass", "bandstop"])
def test_every_form_agrees_with_scipy(band):
    edges = {"f1": 2000, "f2": 5000} if band.startswith("band") else {"f1": 3000}
    f = sf.lambdify(sf.iir(sf.chebyshev1(5, ripple_db="ripple"), band, list(edges), fs=16000))
    b, a = signal.cheby1(5, 1, np.squeeze(list(edges.values())), band, fs=16000)
    _, expected = signal.freqz(b, a, FREQS, fs=16000)
    assert f.response(FREQS, ripple=1, **edges) == pytest.approx(expected, abs=1e-11)
    assert signal.sosfreqz(f.sos(ripple=1, **edges), FREQS, fs=16000)[1] == pytest.approx(expected, abs=1e-11)
    assert np.hstack(f.ba(ripple=1, **edges)) == pytest.approx(np.hstack([b, a]), abs=1e-12)


def test_parameters_broadcast():
    f, fc, fs = lowpass(3), np.array([[100], [2000]]), [8000, 16000, 48000]
    assert f.sos(fc=fc, fs=fs).shape == (2, 3, 2, 6)
    assert f.response(FREQS, fc=fc, fs=fs).shape == (2, 3, 50)
    assert f.ba(fc=fc, fs=fs)[1][1, 2] == pytest.approx(signal.butter(3, 2000, fs=48000)[1])
    assert f.sos(fc=[], fs=1).shape == (0, 2, 6)
    assert f.sos(fc="10^3", fs=sp.Integer(8000)) == pytest.approx(f.sos(fc=1000, fs=8000))


def test_layouts_of_the_hard_cases():
    assert sf.lambdify(sf.DigitalFilter.from_coefficients([0, 1], [1, -0.5])).sos().tolist() == [
        [0, 1, 0, 1, -0.5, 0]
    ]
    assert sf.lambdify(sf.AnalogFilter("1/(s + 1)")).sos().tolist() == [[0, 0, 1, 0, 1, 1]]
    assert sf.lambdify(sf.lowpass(sf.butterworth(4), "100/pi")).sos()[:, 2] == pytest.approx([40000, 40000])


def test_an_analog_filter():
    f = sf.lambdify(sf.bandpass(sf.butterworth(3), "f1", "f2"))
    b, a = signal.butter(3, [200 * np.pi, 600 * np.pi], "bandpass", analog=True)
    assert np.hstack(f.ba(f1=100, f2=300)) == pytest.approx(np.hstack([b, a]), rel=1e-12)
    assert f.response(FREQS, f1=100, f2=300) == pytest.approx(
        signal.freqs(b, a, 2 * np.pi * FREQS)[1], rel=1e-11
    )
    with pytest.raises(sf.SymfiltError, match="analog"):
        f.apply([1], f1=100, f2=300)


def test_ba_warns_only_when_rounding_spoils_the_filter():
    narrow = sf.lambdify(sf.iir(sf.butterworth(5), "bandpass", (49, 51), fs=44000))
    assert np.sqrt(narrow.sos()[:, 5].max()) == pytest.approx(0.999956712787, abs=1e-12)
    with pytest.warns(sf.PrecisionWarning, match="unstable"):
        narrow.ba()
    with pytest.warns(sf.PrecisionWarning, match="unstable"):
        lowpass(8).ba(fc=20, fs=48000)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lowpass(8).ba(fc=2000, fs=48000)


@pytest.mark.filterwarnings("error")
def test_ba_takes_an_integrator_as_meant():
    h = sf.bilinear(sf.AnalogFilter("w/s*(1 + s/9000)*(1 + s/12000)/((1 + s/90000)*(1 + s/p))"), fs=200_000)
    assert abs(np.roots(sf.lambdify(h).ba(w=2000, p=600_000)[1])).max() == pytest.approx(1)


def test_ba_refuses_what_overflows():
    f = sf.lambdify(sf.bandpass(sf.butterworth(16), 23e9, 29.9e9))
    assert np.isfinite(f.sos()).all()
    with pytest.raises(sf.SymfiltError, match="overflows"):
        f.ba()


@pytest.mark.parametrize("k", [0.1, 0, 3])
def test_roots_without_formulas_are_found_numerically(k):
    h = sf.DigitalFilter("(2 + k/z + 1/z^5)/z/(1 + 1/(2*z) + k/z^2 + k/z^5)", fs=16000)
    _, expected = signal.freqz([0, 2, k, 0, 0, 0, 1], [1, 0.5, k, 0, 0, k], FREQS, fs=16000)
    assert sf.lambdify(h).response(FREQS, k=k) == pytest.approx(expected, rel=1e-12)


def test_high_order_impulse_invariance_keeps_its_digits():
    h = sf.impulse_invariant(sf.lowpass(sf.butterworth(4), "fc"), fs=1)
    exact = [
        float(c.subs({h.parameters[0]: sp.Rational(1, 10**6)}).evalf(30, maxn=400))
        for c in h.coefficients().b[1:4]
    ]
    with pytest.warns(sf.PrecisionWarning):  # of the denominator, which one polynomial cannot hold
        assert sf.lambdify(h).ba(fc=1e-6)[0][1:4] == pytest.approx(exact, rel=1e-12, abs=0)


def test_complex_coefficients():
    f = sf.lambdify(sf.DigitalFilter("1/(1 - r*exp(I*w)/z)"))
    assert f.apply([1, 0, 0], r=0.5, w=1) == pytest.approx((0.5 * np.exp(1j)) ** np.arange(3))


def test_parameters_may_be_named_like_arguments():
    x, axis, self, keyword = sp.symbols("x axis self lambda")
    f = sf.lambdify(sf.DigitalFilter(x * axis * self / (1 - keyword / sf.z)))
    assert f.apply([[1], [0]], 0, x=2, axis=3, self=1, **{"lambda": 0.5}).tolist() == [[6], [3]]


def test_it_pickles():
    assert pickle.loads(pickle.dumps(lowpass(2))).sos(fc=1, fs=8) == pytest.approx(
        signal.butter(2, 1, fs=8, output="sos")
    )


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"fc": 30000, "fs": 48000}, "fc < fs/2, got fc = 30000, fs = 48000"),
        ({"fc": [1, -2], "fs": 48000}, "fc > 0, got fc = -2"),
        ({"fc": np.nan, "fs": 48000}, "fc must be finite"),
        ({"fc": 1, "fs": np.inf}, "fs must be finite"),
        ({"fc": 1}, "needs a value for fs"),
        ({"fc": 1, "fs": 8, "q": 1}, "parameters are fc, fs"),
        ({"fc": 1j, "fs": 8}, "must be real"),
        ({"fc": None, "fs": 8}, "must be a number"),
        ({"fc": [1, 2], "fs": [8, 9, 10]}, "broadcast"),
    ],
)
def test_bad_values(values, complaint):
    with pytest.raises(sf.SymfiltError, match=complaint):
        lowpass(2).sos(**values)


def test_there_is_no_silent_nan():
    f = sf.lambdify(sf.DigitalFilter("sqrt(a)/(b - 1/z)"))
    with pytest.raises(sf.SymfiltError, match="not real"):
        f.sos(a=-1, b=2)
    with pytest.raises(sf.SymfiltError, match="undefined"):
        f.sos(a=1, b=0)
    with pytest.raises(sf.SymfiltError, match="no fs"):
        f.response([1], a=1, b=2)
