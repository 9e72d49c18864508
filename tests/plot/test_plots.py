import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import signal

import symfilt as sf
from tests.reference import curve

LOW = sf.iir(sf.chebyshev1(5, ripple_db=1), "lowpass", "fc", fs=8000)
SOS = signal.cheby1(5, 1, 1000, fs=8000, output="sos")


@pytest.fixture
def ax():
    return Figure().subplots()


def test_gain_is_scipys_and_no_style_is_set(ax):
    before = dict(mpl.rcParams.copy())
    assert sf.plot.bode(LOW, fc=1000, ax=ax) is ax
    f, db = ax.lines[0].get_data()
    assert 10 ** (db / 20) == pytest.approx(abs(signal.sosfreqz(SOS, f, fs=8000)[1]), abs=1e-9)
    assert dict(mpl.rcParams.copy()) == before


@pytest.mark.parametrize("show", ["phase", "group_delay"])
@pytest.mark.parametrize(
    "text", ["(1 - 2/z)/(1 - 0.5/z)", "-(1 - 1/z)^2*(1 + 1/z^2)/(3 + 1/z)", "(s^2 + 4)*(1 - s)/(s*(s + 1)^3)"]
)
def test_phase_and_delay_are_those_of_the_formulas(ax, text, show):
    h = (sf.DigitalFilter if "z" in text else sf.AnalogFilter)(text)
    w, y = (data[5::150] for data in sf.plot.bode(h, show=show, units="rad", ax=ax).lines[0].get_data())
    assert (np.radians(y) if show == "phase" else y) == pytest.approx(
        curve(getattr(sf, show)(h), "omega", w), abs=1e-6
    )


def test_a_narrow_notch_is_drawn_at_its_depth(ax):
    sf.plot.bode(sf.biquad.peaking(50, q=1e5, gain_db=-150, fs=96000), ax=ax)
    assert ax.lines[0].get_ydata().min() == pytest.approx(-150, abs=0.1)
    assert ax.get_ylim()[0] < -150


def test_a_list_of_values_makes_a_family(ax):
    sf.plot.bode(LOW, fc=[500, 2000], show="gain", ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["fc = 500", "fc = 2000"]


def test_roots_show_their_multiplicity(ax):
    sf.plot.poles_zeros(LOW, fc=1000, ax=ax)
    x, y = ax.lines[0].get_data()
    assert np.sort_complex(x + 1j * y) == pytest.approx(
        np.sort_complex(signal.sos2zpk(SOS)[1][signal.sos2zpk(SOS)[1] != 0])
    )
    assert [text.get_text() for text in ax.texts] == ["5"]


def test_time_responses(ax):
    assert sf.plot.impulse(LOW, fc=1000, length=30, ax=ax).lines[0].get_ydata() == pytest.approx(
        signal.sosfilt(SOS, signal.unit_impulse(30))
    )
    t, y = sf.plot.step(sf.AnalogFilter("1/(s + 1)"), ax=ax).lines[-1].get_data()
    assert y == pytest.approx(1 - np.exp(-t))


def test_the_surface_is_the_gain(ax):
    image = sf.plot.surface(sf.AnalogFilter("1/(s + 1)"), span=(0, 2, -1, 1), ax=ax).images[0].get_array()
    assert image[120, 120] == pytest.approx(20 * np.log10(1 / 2))
    assert sf.plot.surface(LOW, fc=1000, ax=Figure().add_subplot(projection="3d")).collections


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "needs a value for fc"),
        ({"fc": 1, "q": 2}, "no parameter named q"),
        ({"fc": 5000}, "assumes"),
        ({"fc": 1, "show": "x"}, "show must be"),
        ({"fc": 1, "span": (2, 1)}, "span"),
    ],
)
def test_bad_input(ax, options, cause):
    with pytest.raises(sf.SymfiltError, match=cause):
        sf.plot.bode(LOW, ax=ax, **options)


@pytest.mark.parametrize(
    ("b", "a"),
    [
        ([1], [1, -0.2, *[0] * 300, -0.672]),
        ([-0.7, *[0] * 99, 1], [1, *[0] * 99, -0.7]),
        (signal.firwin(80, 0.3), [1, -0.5]),
        (np.random.default_rng(0).standard_normal(260), [1]),
    ],
    ids=["string", "allpass", "linear phase", "any taps"],
)
def test_long_filters_are_drawn_from_their_values_and_roots(b, a):
    h = sf.DigitalFilter.from_coefficients(b, a)
    curves = {
        show: sf.plot.bode(h, show=show, span=(0.01, 0.8), ax=Figure().subplots()).lines[0].get_data()
        for show in ("gain", "phase", "group_delay")
    }
    assert curves["gain"][1] == pytest.approx(abs(signal.freqz(b, a, curves["gain"][0])[1]))
    w, degrees = curves["phase"]
    fine = np.unique(np.append(np.linspace(0, 0.8, 20000), w))
    unwrapped = np.unwrap(np.angle(signal.freqz(b, a, fine)[1] + 1e-30j))
    assert np.radians(degrees) == pytest.approx(np.interp(w, fine, unwrapped), abs=1e-6)
    w, delay = curves["group_delay"]
    assert delay == pytest.approx(signal.group_delay((b, a), w)[1], rel=1e-5, abs=1e-5)
    for line, poly in zip(sf.plot.poles_zeros(h, ax=Figure().subplots()).lines, (a, b), strict=False):
        drawn = line.get_xdata() + 1j * line.get_ydata()
        assert np.count_nonzero(drawn) == len(poly) - 1
        assert all(abs(drawn - root).min() < 1e-6 for root in np.roots(poly))
