"""What `accuracy` and the exports say of rounding, against compiled code."""

import re
import shlex
import subprocess

import numpy as np
import pytest
from scipy import signal

import symfilt as sf
from symfilt.cli.main import run
from tests.samples import STRICT, in_c, needs_gcc, run_sections

pytestmark = [needs_gcc, pytest.mark.filterwarnings("error")]

A, D = sf.AnalogFilter, sf.DigitalFilter
NOISE = np.random.default_rng(0).standard_normal(200_000).astype(np.float32).astype(float)


def design(prototype, band, edges):
    return sf.iir(prototype, band, edges, fs=48000)


def fir(count):
    return D.from_coefficients(signal.firwin(count, 0.2), [1])


SECTIONS = {
    "low": lambda: design(sf.butterworth(4), "lowpass", 100),
    "high": lambda: design(sf.butterworth(3), "highpass", 50),
    "top": lambda: design(sf.butterworth(5), "lowpass", 22000),
    "steep": lambda: design(sf.chebyshev1(32, ripple_db=1), "lowpass", 3000),
    "band": lambda: design(sf.elliptic(4, ripple_db=1, stopband_db=60), "bandpass", (1000, 1200)),
    "peaking": lambda: sf.biquad.peaking(200, q=4, gain_db=9, fs=48000),
    "pole": lambda: D("0.001/(1 - 0.999/z)"),
}
LINES = {
    "comb": lambda: D("1/(1 - 0.99*z^-48)"),
    "allpass": lambda: D("(z^-113 - 0.7)/(1 - 0.7*z^-113)"),
    "string": lambda: D("1/(1 - 0.498*z^-100 - 0.498*z^-101)"),
    "taps": lambda: fir(300),
    "taps last": lambda: design(sf.butterworth(2), "lowpass", 500) * fir(200),
    "average": lambda: D("(1 - z^-1000)/(1000*(1 - 1/z))"),
    "sum": lambda: (D("1/(1 - 0.8*z^-149)") + D("1/(1 - 0.8*z^-163)")) * D("0.3/(1 - 0.7/z)"),
}


def decibels(y, expected):
    return 10 * np.log10(np.mean((y - expected) ** 2) / np.mean(expected**2))


@pytest.mark.filterwarnings("ignore::symfilt.PrecisionWarning")
@pytest.mark.parametrize(
    ("name", "structure"), [*((n, s) for n in SECTIONS for s in ("tdf2", "svf")), *((n, None) for n in LINES)]
)
def test_the_noise_in_float_is_as_predicted(tmp_path, name, structure):
    h = (SECTIONS | LINES)[name]()
    measured = decibels(in_c(tmp_path, h, NOISE, "float", structure), sf.lambdify(h).apply(NOISE))
    assert sf.accuracy(h, precision="float", structure=structure).noise_db == pytest.approx(measured, abs=3)


@pytest.mark.parametrize("structure", ["tdf2", "svf"])
@pytest.mark.parametrize("name", ["low", "band", "steep"])
def test_the_noise_in_doubles_is_as_predicted(tmp_path, name, structure):
    h, x = SECTIONS[name](), NOISE[:12000]
    measured = decibels(in_c(tmp_path, h, x, "double", structure), run_sections(h, x))
    assert sf.accuracy(h, structure=structure).noise_db == pytest.approx(measured, abs=4)


@pytest.mark.parametrize(
    ("text", "value"), [("1/(1 - g/z)", 0.998), ("1/(1 - g*z^-40)", 0.998), ("((g + 1/z)/(1 + g/z))^8", 0.6)]
)
def test_the_noise_counts_the_rounding_of_a_parameter_and_of_its_formulas(tmp_path, text, value):
    h = D(text)
    measured = decibels(in_c(tmp_path, h, NOISE, "float", g=value), sf.lambdify(h).apply(NOISE, g=value))
    assert sf.accuracy(h, precision="float", g=value).noise_db == pytest.approx(measured, abs=3)


@pytest.mark.parametrize(
    ("text", "delay"), [("1/(1 - z^-4)", 4), ("1/(1 + z^-8)", 8), ("z^-100/(1 - z^-100)", 100)]
)
def test_a_lossless_line_is_judged_over_2000_trips(tmp_path, text, delay):
    h, x = D(text), NOISE[: 2000 * delay]
    measured = decibels(in_c(tmp_path, h, x, "float"), sf.lambdify(h).apply(x))
    assert sf.accuracy(h, precision="float").noise_db == pytest.approx(measured, abs=6)


def test_the_top_of_a_sharp_tooth_counts():
    g = 0.9999999
    expected = 20 * np.log10((1 - float(np.float32(g))) / (1 - g))
    with pytest.warns(sf.PrecisionWarning, match=f"gain is off by {expected:.2g} dB"):
        sf.export(D(f"1/(1 + {g}*z^-300)"), "c", precision="float")
    header = sf.export(D("1/(1 - g*z^-300)", assume="0 <= g < 1"), "c", precision="float")
    assert 0.999 <= float(re.search(r"<= g <= (\S+)\n", header)[1]) < g


def test_a_pole_given_as_a_float_close_to_1_moves_the_gain():
    h, r = D("(1 - r)/(1 - r/z)", assume="0 <= r <= 1"), 0.9999999
    expected = 20 * np.log10((1 - float(np.float32(r))) / (1 - r))  # far above the corner
    assert sf.accuracy(h, precision="float", r=r).response_db == pytest.approx(expected, rel=0.02)
    header = sf.export(D("(1 - 1/z)/(1 - r/z)", assume="0 <= r <= 1"), "c", precision="float")
    assert 0.999 <= float(re.search(r"<= r <= (\S+)\n", header)[1]) < r


@pytest.mark.parametrize("k", [18, 22])
@pytest.mark.parametrize("structure", ["tdf2", "svf"])
def test_an_oscillator_is_judged_over_10000_samples(tmp_path, k, structure):
    h, x = D(f"1/(1 - 2*cos(2*pi*{k}/205)/z + 1/z^2)"), NOISE[:10_000]
    measured = decibels(in_c(tmp_path, h, x, "float", structure), sf.lambdify(h).apply(x))
    # One resonance has one random amplitude, so a single run scatters widely.
    assert sf.accuracy(h, precision="float", structure=structure).noise_db == pytest.approx(measured, abs=10)


def test_a_table_that_rounding_spoils_is_refused_or_warns(capsys, tmp_path):
    command = shlex.split("design butterworth --order 2 --fs 48k --to cmsis --precision float --lowpass")
    assert run([*command, "0.5", "-o", str(tmp_path / "f.h")]) == 2
    assert "use precision double" in capsys.readouterr().err and not (tmp_path / "f.h").exists()
    with pytest.warns(sf.PrecisionWarning, match=r"off by 4\.8 dB"):  # a gain of 0.575 at DC
        sf.export(design(sf.butterworth(2), "lowpass", 2), "cmsis", precision="float")
    assert "NUM_STAGES 1" in sf.export(design(sf.butterworth(2), "lowpass", 0.5), "cmsis")


@pytest.mark.parametrize("text", ["1/(1 - (1 - 1e-9)*z^-500)", "1/(1 - 0.3/z - 0.699999999*z^-500)"])
def test_a_loop_that_float_makes_lossless_is_refused(text):
    with pytest.raises(sf.SymfiltError, match="rounded to float it is not"):
        sf.export(D(text), "c", precision="float")


@pytest.mark.parametrize("target", ["c", "cmsis"])
@pytest.mark.parametrize(
    "text", ["1/(1 - 1/z)", "1/(1 - 2*cos(0.3)/z + 1/z^2)", "0.1/(1 - 1.9/z + 0.9/z^2)", "1/(1 - 1.1/z)"]
)
def test_integrators_and_oscillators_export_without_a_word(text, target):
    assert "float" in sf.export(D(text), target, precision="float")


def test_more_zeros_than_poles_warn_of_the_pole_that_bilinear_adds():
    for target in ("text", "c", "python"):
        with pytest.warns(sf.PrecisionWarning, match="pole at z = -1.*more zeros than poles"):
            sf.export(sf.bilinear(A("1 + 75e-6*s"), fs=48000), target)


def test_the_range_in_a_header_holds_and_is_not_idle():
    h = design(sf.butterworth(4), "lowpass", "fc")
    low, high = map(
        float, re.search(r"(\S+) <= fc <= (\S+)", sf.export(h, "cmsis", precision="float")).groups()
    )
    inside, below = (
        sf.accuracy(h, precision="float", structure="tdf2", fc=span)
        for span in ((low, high), (low / 10, low))
    )
    assert inside.response_db < 0.1 < below.response_db


def test_a_cutoff_so_low_that_float_stalls_short_of_a_step_warns(tmp_path):
    with pytest.warns(sf.PrecisionWarning, match="constant input"):
        y = in_c(tmp_path, design(sf.butterworth(1), "lowpass", 0.005), np.ones(12_000_000, "f4"), "float")
    assert y[-1] < 0.99
    low = re.search(
        r"(\S+) <= fc", sf.export(design(sf.butterworth(1), "lowpass", "fc"), "c", precision="float")
    )
    assert float(low[1]) > 0.005


def test_a_header_finds_values_of_components_that_make_sense():
    analog = A("(1 + s*R2*C1)/(s*R1*(C1 + C2 + s*R2*C1*C2))", assume=["C1 > 0", "C2 > 0", "R1 > 0", "R2 > 0"])
    h = sf.bilinear(analog, fs=200_000)
    low, high, others = re.search(
        r"(\S+) <= C1 <= (\S+) at (.*)", sf.export(h, "c", precision="float")
    ).groups()
    values = {name: float(value) for name, value in re.findall(r"(\w+) = ([^,]+)", others)}
    assert sf.accuracy(h, precision="float", C1=(float(low), float(high)), **values).response_db < 0.1


def test_cmsis_has_a_limit_and_a_step_for_neon():
    with pytest.raises(sf.SymfiltError, match="uint8_t"):
        sf.export(design(sf.butterworth(512), "lowpass", 1000), "cmsis")
    assert "df2T_compute_coefs_f32" in sf.export(SECTIONS["top"](), "cmsis", precision="float")


def test_any_name_compiles_beside_the_c_library(tmp_path):
    system = "stdlib stdio stdint signal time pthread locale wchar fenv"
    includes = "".join(f"#include <{header}.h>\n" for header in system.split())
    declared = subprocess.run(["gcc", "-E", "-"], input=includes, capture_output=True, text=True, check=True)
    names = {"mode", "key", "id", "pid", "timer", *re.findall(r"\b([a-z]\w*)_t;", declared.stdout)}
    source = includes + "".join(sf.export(D("0.5"), "c", name=name) for name in sorted(names))
    flags = [flag for flag in STRICT if flag != "-pedantic"]
    subprocess.run(["gcc", *flags, "-fsyntax-only", "-xc", "-"], input=source, text=True, check=True)


def test_the_header_owns_up_to_fast_math():
    assert "-ffast-math" in sf.export(design(sf.butterworth(2), "lowpass", "fc"), "c")
