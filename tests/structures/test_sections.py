"""The order of sections, the ones that survive a transform, and the factors that must not run."""

import warnings

import numpy as np
import pytest
import sympy as sp
from scipy import signal

import symfilt as sf
from tests.samples import Built, every_way, in_c, module, needs_gcc, run_sections, stated_error

pytestmark = pytest.mark.filterwarnings("error")

A, D = sf.AnalogFilter, sf.DigitalFilter
NOISE = np.random.default_rng(0).standard_normal(3000)
QUARTIC = "1/(s^4 + 2.6131*s^3 + 3.4142*s^2 + 2.6131*s + 1)"


def assert_close(y, expected, tolerance=1e-9):
    assert abs(y - expected).max() <= tolerance * abs(expected).max()


@pytest.mark.parametrize(
    ("prototype", "band", "edges"),
    [
        (lambda: sf.chebyshev1(64, ripple_db=1), "lowpass", [3000]),
        (lambda: sf.butterworth(256), "lowpass", [2000]),
        (lambda: sf.chebyshev2(96, stopband_db=80), "highpass", [500]),
        (lambda: sf.chebyshev1(32, ripple_db=0.5), "bandstop", [300, 9000]),
    ],
)
def test_high_orders_keep_the_signal_with_and_without_parameters(tmp_path, prototype, band, edges):
    h, named = sf.iir(prototype(), band, edges, fs=48000), dict(zip(("f1", "f2"), edges, strict=False))
    expected = run_sections(h, NOISE)
    for g, values in ((h, {}), (sf.iir(prototype(), band, list(named), fs=48000), named)):
        f = sf.lambdify(g)
        assert_close(y := f.apply(NOISE, **values), expected)
        assert np.array_equal(y, signal.sosfilt(f.sos(**values), NOISE))
    if h.order < 100:
        for y in every_way(tmp_path, h, NOISE):
            assert_close(y, expected)


@pytest.mark.parametrize("order", [2, 8, 16])
def test_accurate_filters_keep_the_most_resonant_section_last(order):
    for cutoff, values in ((1000, {}), ("fc", {"fc": 1000})):
        sos = sf.lambdify(sf.iir(sf.chebyshev1(order, ripple_db=1), "lowpass", cutoff, fs=48000)).sos(
            **values
        )
        assert (np.diff(sos[:, 5]) > 0).all()


def test_badly_paired_rows_are_run_well():
    rows = signal.cheby1(14, 1, [20, 20000], "bandstop", fs=48000, output="sos")
    h = D.from_sos(rows)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sf.PrecisionWarning)
        assert_close(sf.lambdify(h).apply(NOISE), run_sections(h, NOISE))


def test_what_doubles_cannot_hold_warns_with_the_figure_and_the_remedy_works():
    h, ones = sf.iir(sf.butterworth(2), "lowpass", 0.05, fs=48000), np.ones(6_000_000)
    with pytest.warns(sf.PrecisionWarning, match="svf") as caught:
        error = abs(sf.lambdify(h).apply(ones)[-1] - 1)
    assert 1e-9 < error < 3 * stated_error(caught[0]) < 1e-3
    assert sf.lambdify(h, structure="svf").apply(ones)[-1] == pytest.approx(1, abs=1e-9)
    assert "state-variable" in sf.export(h, "c")
    with pytest.warns(sf.PrecisionWarning, match="may be off"):
        sf.lambdify(h).sos()


def test_a_stream_warns_when_it_is_retuned_too_low():
    stream = sf.lambdify(sf.iir(sf.butterworth(2), "lowpass", "fc", fs=48000)).stream(fc=1000)
    stream.process([1.0], fc=100)
    with pytest.warns(sf.PrecisionWarning, match="fc = 0.01"):
        stream.process([1.0], fc=0.01)


def test_rounding_a_pole_onto_the_circle_warns_but_an_integrator_does_not():
    with pytest.warns(sf.PrecisionWarning, match="more than 100%"):
        sf.lambdify(D("1e-20/(1 - (1 - 1e-20)/z)")).apply([1])
    assert sf.lambdify(D("k/((1 - 1/z)*(1 - 0.9/z))")).apply([1, 0], k=1) == pytest.approx([1, 1.9])


@needs_gcc
@pytest.mark.parametrize("fs", [48000, "fs"])
def test_a_typed_prototype_keeps_its_sections(tmp_path, fs):
    h = sf.from_json(sf.export(sf.iir(A(QUARTIC), "lowpass", "fc", fs=fs), "json"))
    assert [part.order for part in h.sections()] == [2, 2]
    assert in_c(tmp_path, h, np.ones(400_000), fc=1, fs=48000)[-1] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda h: sf.iir(h, "highpass", "p", fs=1000),
        lambda h: sf.bilinear(h, fs="p"),
        lambda h: sf.bilinear(sf.lowpass(h, "p"), fs=1000, prewarp_hz=100),
        lambda h: sf.bilinear(sf.highpass(h, "1/p"), fs=10),
        lambda h: sf.backward_euler(sf.lowpass(h, "p"), fs=1000),
        lambda h: sf.forward_euler(h, fs="p"),
        lambda h: sf.matched_z(sf.lowpass(h, "p"), fs=1000),
        lambda h: sf.bilinear(A(h.expr.subs(sf.s, sf.s * sp.Symbol("p", real=True))), fs=0.1),
    ],
)
@pytest.mark.parametrize("text", [QUARTIC, "(s^4 + 9*s^2 + 17)/(s^5 + 3*s^4 + 7*s^3 + 8*s^2 + 5*s + 2)"])
def test_sections_survive_each_transform_whatever_scales_the_frequency(make, text):
    h = make(A(text))
    assert max(part.order for part in h.sections()) == 2
    warnings.filterwarnings("ignore", "the exported formulas lose digits")  # matched z, at the lowest cutoffs
    assert_close(module(h)["apply"](NOISE[:300], p=20), run_sections(h.subs(p=20), NOISE[:300]))


def test_a_direct_form_always_warns_and_fixed_values_avoid_it():
    h = sf.iir(A("1/(s^4 + a*s^3 + 3.4142*s^2 + 2.6131*s + 1)"), "lowpass", 100, fs=48000)
    for target in ("c", "python"):
        with pytest.warns(sf.PrecisionWarning, match="direct form"):
            sf.export(h, target)
    assert_close(sf.lambdify(h).apply(NOISE, a=2.6), run_sections(h.subs(a=2.6), NOISE))
    delayed = sf.lambdify(h * D("1 + z^-50")).apply(NOISE, a=2.6)
    assert_close(delayed, signal.lfilter([1, *[0] * 49, 1], [1], run_sections(h.subs(a=2.6), NOISE)))


def test_a_cancelled_pole_is_not_run(tmp_path):
    loop = D("0.5/(z - 1.2)")
    for h in (loop / (1 + loop), sf.feedback(loop)):
        for y in every_way(tmp_path, h, np.ones(5000)):
            assert y[-1] == pytest.approx(5 / 3)
        assert signal.lfilter(*sf.lambdify(h).ba(), np.ones(5000))[-1] == pytest.approx(5 / 3)


def test_a_pole_that_only_a_value_cancels_is_not_run():
    f = sf.lambdify(D("1/(1 - 1.2/z)") * D("0.3/(1 - 0.7/z)") * D("1 - p/z"))
    ones = np.ones(5000)
    handed_on = signal.sosfilt(f.sos(p=1.2), ones), signal.sosfilt(f.sos(p=[1, 1.2])[1], ones)
    for y in (f.apply(ones, p=1.2), *handed_on, signal.lfilter(*f.ba(p=1.2), ones)):
        assert y[-1] == pytest.approx(1)
    assert f.apply(np.ones(3), p=1) == pytest.approx(signal.lfilter([0.3, -0.3], [1, -1.9, 0.84], np.ones(3)))


def test_an_unstable_filter_runs_and_says_when_it_overflows():
    f = sf.lambdify(D("1/(1 - 2/z)"))
    assert f.apply([1, 0, 0]).tolist() == [1, 2, 4]
    with pytest.warns(sf.PrecisionWarning, match="overflowed") as caught:
        f.apply(np.ones(2000))
    assert caught[0].filename == __file__


def test_a_thiran_delay_at_a_whole_number_is_a_plain_delay():
    d = sp.Symbol("d", real=True)
    a = [
        (-1) ** k * sp.binomial(4, k) * sp.prod((d - 4 + n) / (d - 4 + k + n) for n in range(5))
        for k in range(5)
    ]
    f = sf.lambdify(D.from_coefficients(a[::-1], a))
    for y in (f.apply(NOISE, d=1), signal.sosfilt(f.sos(d=1), NOISE), signal.lfilter(*f.ba(d=1), NOISE)):
        assert y[1:] == pytest.approx(NOISE[:-1])


def test_the_response_at_a_pole_that_a_value_cancels():
    loop = sf.lambdify(sf.feedback(D("(kp + ki/(1 - 1/z) + kd*(1 - 1/z))*0.05/(z - 0.95)", fs=1)))
    assert loop.response(0, kp=[1, 3, 1], ki=[0, 0, 0.1], kd=1) == pytest.approx([0.5, 0.75, 1])
    sliding = D("(1 - z^-64)*(1 - cos(2*pi*k/64)/z)/(1 - 2*cos(2*pi*k/64)/z + z^-2)", fs=64)
    assert sf.lambdify(sliding).response(5, k=5) == pytest.approx(32)
    assert sf.lambdify(A("(s + a)/(s^2 + s + b)")).response(0, a=0, b=0) == pytest.approx(1)
    with pytest.raises(sf.SymfiltError, match="has a pole"):
        sf.lambdify(A("(s + a)/(s^2 + s + b)")).response(0, a=1, b=0)


def test_resonators_with_a_gain_of_0_leave_a_sum():
    terms = (
        sf.bilinear(A(f"kr*s/(s^2 + (100*pi*{n})^2)"), fs=10000, prewarp_hz=50 * n) for n in (1, 5, 7, 11, 13)
    )
    h = 2 + sum(terms)
    assert h.subs(kr=0).cancel() == D("2", fs=10000)
    assert np.array_equal(sf.lambdify(h).apply(NOISE, kr=0), 2 * NOISE)


def test_an_integrator_holds_its_sum_while_its_gain_is_0():
    stream = sf.lambdify(D("(1 + ki/(1 - 1/z))*(1 - p)/(1 - p/z)")).stream(ki=0.5, p=0.1)
    stream.process(np.ones(10))
    assert stream.process(np.zeros(50), ki=0)[-1] == pytest.approx(5, rel=0.1)


def test_a_value_may_cancel_the_pole_that_bilinear_adds(tmp_path):
    with pytest.warns(sf.PrecisionWarning, match="pole at z = -1"):
        code = module(sf.bilinear(A("1 + tau*s"), fs=48000))
    assert code["sos"](tau=0).tolist() == [[1, 0, 0, 1, 0, 0]]


TONE = "(1 + 5e-5*s + b2*s^2)/(1 + 1e-4*s + a2*s^2)"


def test_values_that_lower_the_analog_order_lower_the_digital_one():
    h = sf.bilinear(A(TONE, assume="a2 >= 0"), fs=48000).subs(a2=0, b2=0)
    assert h.coefficients() == ((sp.Rational(29, 53), sp.Rational(-19, 53)), (1, sp.Rational(-43, 53)))


@needs_gcc
@pytest.mark.parametrize("precision", ["float", "double"])
@pytest.mark.parametrize("structure", ["tdf2", "svf"])
def test_code_drops_the_pole_at_such_values(tmp_path, precision, structure):
    built = Built(tmp_path, sf.bilinear(A(TONE, assume="a2 >= 0"), fs=48000), precision, structure=structure)
    assert built.design(1e-9, 1e-10) == 0
    built.process(NOISE)
    assert built.design(0, 0) == 0
    expected = signal.lfilter([29, -19], [53, -43], NOISE)
    assert built.process(NOISE)[500:] == pytest.approx(expected[500:], abs=1e-5)  # nothing rings on at fs/2


@pytest.mark.parametrize("assume", ["tau >= 0", ()])
def test_a_time_constant_of_0_passes_the_input(tmp_path, assume):
    h, x = sf.bilinear(A("1/(1 + tau*s)", assume=assume), fs=48000), NOISE.astype(np.float32)
    for y in (*every_way(tmp_path, h, x, tau=0), sf.lambdify(h).apply(x, tau=np.zeros(len(x)))):
        assert np.array_equal(y, x)
    if "tau >= 0" in assume:
        assert np.array_equal(in_c(tmp_path, h, x, "float", tau=0), x)


@pytest.mark.parametrize("structure", ["tdf2", "svf"])
@pytest.mark.parametrize("kept", [(1, 1, 0), (0, 1, 1), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
def test_any_two_sides_may_lose_roots_at_either_end(structure, kept):
    h = sf.bilinear(A("(b0 + b1*s + b2*s^2)/(a0 + a1*s + a2*s^2)"), fs=2)
    b, a = np.array([2, 3, 5]) * kept, np.array([7, 4, 1]) * kept
    values = {
        f"{side}{k}": float(c) for side, poly in zip("ba", (b, a), strict=True) for k, c in enumerate(poly)
    }
    warnings.filterwarnings("ignore", "the exported formulas lose digits")
    stream = sf.lambdify(h, structure=structure).stream(**dict.fromkeys(values, 1.5) | {"b1": 9})
    stream.process(NOISE)
    expected = signal.lfilter(*signal.bilinear(*(np.trim_zeros(side)[::-1] for side in (b, a)), fs=2), NOISE)
    assert stream.process(NOISE, **values)[200:] == pytest.approx(expected[200:], abs=1e-12)
    assert module(h, structure=structure)["apply"](NOISE, **values) == pytest.approx(expected, abs=1e-12)


def test_a_sum_of_many_poles_runs_side_by_side():
    poles = [sp.Rational(9, 10) * sp.exp(sp.I * sp.Rational(k, 5)) for k in range(1, 13)]
    expected = sum(signal.lfilter([1], [1, -complex(p)], NOISE) for p in poles)
    for h in (sum(D(1 / (1 - p / sf.z)) for p in poles), D(sum(1 / (1 - p / sf.z) for p in poles))):
        assert "the sum of 12 sections" in sf.export(h, "text")
        assert_close(sf.lambdify(h).apply(NOISE), expected, 1e-13)
        assert_close(module(h)["apply"](NOISE), expected, 1e-13)


def test_a_sum_of_cascades_keeps_them(tmp_path):
    low, high = (sf.iir(sf.butterworth(6), band, "fc", fs=48000) for band in ("lowpass", "highpass"))
    expected = sum(run_sections(h.subs(fc=200), NOISE) * k for h, k in ((low, 1), (high, 0.5)))
    for y in every_way(tmp_path, low + high / 2, NOISE, fc=200):
        assert_close(y, expected)


@pytest.mark.parametrize(("w", "zeta"), [(10, 0.3), (10, 1), (10, 300), (1000, 100), (1e5, 1000)])
def test_a_held_plant_may_be_stiff(w, zeta):
    h = sf.zero_order_hold(A("w^2/(s^2 + 2*zeta*w*s + w^2)", assume=["w > 0", "zeta >= 0"]), fs=100)
    _, expected = signal.step(([w**2], [1, 2 * zeta * w, w**2]), T=np.arange(200) / 100)
    warnings.filterwarnings("ignore", "the exported formulas lose digits")
    for y in (sf.lambdify(h).apply(np.ones(200), w=w, zeta=zeta), module(h)["apply"](np.ones(200), w, zeta)):
        assert_close(y, expected)


@needs_gcc
@pytest.mark.parametrize("target", ["python", "cmsis", "text", "latex"])
def test_a_pole_so_fast_that_it_underflows_is_0(tmp_path, target):
    h = sf.zero_order_hold(A("1/((s + 1)*(1e-6*s + 1))"), fs=1000)
    assert sf.export(h, target)
    assert in_c(tmp_path, h, np.ones(1001))[-1] == pytest.approx(1 - np.exp(-1) / (1 - 1e-6))


def test_the_sections_of_a_comb_of_notches_have_gains_near_1():
    b, a = signal.iircomb(50, 30, fs=1000)
    h = D.from_coefficients(b, a)
    assert abs(np.log2(sf.lambdify(h).sos()[:, 0])).max() < 4
    assert "NUM_STAGES 10" in sf.export(h, "cmsis", precision="float")


def test_repeated_sampled_poles_with_any_damping():
    analog = A("1/(s^2 + 2*zeta*s + 1)^2", assume="zeta > 0")
    sos = sf.lambdify(sf.impulse_invariant(analog, fs=3)).sos(zeta=0.5)
    _, expected = signal.impulse(([1], np.polymul([1, 1, 1], [1, 1, 1])), T=np.arange(40) / 3)
    assert signal.sosfilt(sos, signal.unit_impulse(40)) == pytest.approx(expected / 3, abs=1e-12)
