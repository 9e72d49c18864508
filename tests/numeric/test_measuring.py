import numpy as np
import pytest
from scipy import signal

import symfilt as sf


def lowpass(order):
    return sf.iir(sf.butterworth(order), "lowpass", "fc", fs="fs")


def test_doubles_are_good_over_the_whole_range():
    report = sf.accuracy(lowpass(2), fc=(1e-7, 0.49), fs=1)
    assert 1e-17 < report.worst < 1e-14
    assert 1e-7 <= report.at["fc"] <= 0.49 and report.at["fs"] == 1
    assert not report.breaks_stability


def test_the_error_of_a_constant_is_its_rounding():
    report = sf.accuracy(sf.DigitalFilter("0.1"), precision="float")
    assert report.worst == pytest.approx(float(np.float32(0.1)) / 0.1 - 1, rel=1e-6)


def test_the_response_error_is_what_scipy_sees():
    h = lowpass(2).subs(fc=50, fs=96000)
    sos = signal.butter(2, 50, fs=96000, output="sos")
    exact, single = (
        signal.sosfreqz(s, np.geomspace(0.05, 1500, 500), fs=96000)[1]
        for s in (sos, sos.astype("f4").astype(float))
    )
    expected = abs(20 * np.log10(abs(single / exact))).max()
    assert sf.accuracy(h, precision="float", structure="tdf2").response_db == pytest.approx(
        expected, rel=0.05
    )


def test_float_breaks_a_direct_form_but_not_the_state_variable_one():
    ranges = {"fc": (0.5, 20), "fs": 96000}
    assert sf.accuracy(lowpass(4), precision="float", structure="tdf2", **ranges).breaks_stability
    report = sf.accuracy(lowpass(4), precision="float", **ranges)
    assert report.response_db < 1e-4 and not report.breaks_stability


@pytest.mark.parametrize(
    ("ranges", "complaint"),
    [
        ({"fc": (2, 1), "fs": 8}, "rising range"),
        ({"fc": (5, 6), "fs": 8}, "fc < fs/2"),
        ({"fc": 1}, "needs a value for fs"),
    ],
)
def test_bad_ranges(ranges, complaint):
    with pytest.raises(sf.SymfiltError, match=complaint):
        sf.accuracy(lowpass(2), **ranges)
