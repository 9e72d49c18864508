"""Generated C is compiled and run."""

import ctypes
import re
import shutil
import subprocess

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from tests.samples import STRICT, Built, needs_gcc

pytestmark = needs_gcc

NOISE = np.random.default_rng(0).standard_normal(400)


def lowpass(order):
    return sf.iir(sf.butterworth(order), "lowpass", "fc", fs="fs")


@pytest.mark.parametrize(
    ("precision", "structure", "tolerance"),
    [("double", None, 1e-12), ("double", "svf", 1e-12), ("float", None, 1e-5)],
)
def test_a_band_pass_matches_scipy(tmp_path, precision, structure, tolerance):
    h = sf.iir(sf.chebyshev1(3, ripple_db="ripple"), "bandpass", ("f1", "f2"), fs="fs")
    built = Built(tmp_path, h, precision, structure=structure)
    assert built.design(1000, 3000, 16000, 0.5) == 0
    expected = signal.sosfilt(signal.cheby1(3, 0.5, [1000, 3000], "bandpass", fs=16000, output="sos"), NOISE)
    assert built.process(NOISE) == pytest.approx(expected, abs=tolerance)


def test_retuning_keeps_the_state_and_bad_values_change_nothing(tmp_path):
    built = Built(tmp_path, lowpass(3))
    built.design(1000, 8000)
    first = built.process(NOISE[:100])
    assert built.design(1000, 8000) == 0
    assert all(built.design(fc, fs) for fc, fs in [(4000, 8000), (-1, 8000), (np.nan, 8000), (1, np.inf)])
    expected = signal.sosfilt(signal.butter(3, 1000, fs=8000, output="sos"), NOISE)
    assert np.append(first, built.process(NOISE[100:])) == pytest.approx(expected, abs=1e-13)


def test_float_holds_20_hz_at_96_khz(tmp_path):
    built = Built(tmp_path, lowpass(4), "float")
    built.design(20, 96000)
    spectrum = np.fft.rfft(built.process(signal.unit_impulse(192000)).astype(float))[:41]
    _, expected = signal.sosfreqz(signal.butter(4, 20, fs=96000, output="sos"), np.arange(41) / 2, fs=96000)
    assert abs(20 * np.log10(abs(spectrum / expected))).max() < 0.01


def test_any_name_compiles_also_as_cpp(tmp_path):
    names = [
        "double",
        "lambda",
        "ω",
        "omega",
        "k",
        "pi_",
        "b0",
        "self",
        "new",
        "NAN",
        "M_PI",
        "sin",
        "*/ x; /*",
        "f_t",
        "1\n#error",
    ]
    symbols = [sp.Symbol(name, positive=True) for name in names]
    built = Built(tmp_path, sf.DigitalFilter(sp.sin(sp.pi * sum(symbols)) / (1 - 1 / (2 * sf.z))))
    assert built.design(*[0.01] * len(names)) == 0
    assert built.process([1, 0]) == pytest.approx(np.sin(np.pi * 0.15) * np.array([1, 0.5]))
    if shutil.which("g++"):
        subprocess.run(["g++", *STRICT, "-x", "c++", "-fsyntax-only", "f.c"], cwd=built.folder, check=True)


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(
    ("text", "b", "a"),
    [
        ("1", [1], [1]),
        ("g/z", [0, 0.3], [1]),
        ("g/(1 - 1/z)", [0.3], [1, -1]),
        ("1/(1 + g/z^2 + g/z^5)", [1], [1, 0, 0.3, 0, 0, 0.3]),
    ],
)
@pytest.mark.filterwarnings("ignore:a factor of order 5")
def test_unusual_filters(tmp_path, precision, text, b, a):
    h = sf.DigitalFilter(text)
    built = Built(tmp_path, h, precision)
    assert built.design(*[0.3] * len(h.parameters)) == 0
    assert built.process(NOISE) == pytest.approx(signal.lfilter(b, a, NOISE), abs=2e-5)


def test_impulse_invariance_runs_in_parallel(tmp_path):
    built = Built(tmp_path, sf.impulse_invariant(sf.lowpass(sf.butterworth(5), "fc"), fs=1000))
    built.design(50)
    _, expected = signal.impulse(signal.butter(5, 2 * np.pi * 50, analog=True), T=np.arange(60) / 1000)
    assert built.process(signal.unit_impulse(60)) == pytest.approx(expected / 1000, abs=1e-10)


def test_cmsis_table_runs_in_cmsis_dsp():
    dsp = pytest.importorskip("cmsisdsp")
    text = sf.export(lowpass(5).subs(fc=3000, fs=16000), "cmsis", precision="float")
    table = np.array(re.findall(r"(-?[\d.e+-]+)f,", text), np.float32)
    instance = dsp.arm_biquad_cascade_df2T_instance_f32()
    dsp.arm_biquad_cascade_df2T_init_f32(instance, 3, table, np.zeros(6, np.float32))
    expected = signal.sosfilt(signal.butter(5, 3000, fs=16000, output="sos"), NOISE)
    assert dsp.arm_biquad_cascade_df2T_f32(instance, NOISE.astype(np.float32)) == pytest.approx(
        expected, abs=1e-5
    )


def test_cmsis_design_fills_the_table(tmp_path):
    (tmp_path / "f.c").write_text(
        sf.export(lowpass(2), "cmsis") + "int fill(double *c) { return filter_design(c, 1, 8); }\n"
    )
    subprocess.run(
        ["gcc", "-std=c99", *STRICT, "-shared", "-fPIC", "f.c", "-o", "f.so", "-lm"], cwd=tmp_path, check=True
    )
    table = np.zeros(5)
    assert ctypes.CDLL(str(tmp_path / "f.so")).fill(table.ctypes) == 0
    b, a = signal.butter(2, 1, fs=8)
    assert table == pytest.approx([*b, *-a[1:]], rel=1e-14)
