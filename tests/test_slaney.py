"""Every output printed in Slaney's "A Review of Filter Design", through the public interface."""

import json
from decimal import Decimal
from pathlib import Path

import pytest
import sympy as sp

import symfilt as sf

OUTPUTS = json.loads(Path(__file__).with_name("slaney_outputs.json").read_text())["outputs"]
f, q = sp.symbols("f q", real=True)


def hz(omega):
    return omega / (2 * sp.pi)


def natural(f, q):
    return hz(sf.peak(sf.resonance(f, q)).omega)


def resonance(f, q):  # the notebook normalises by the complex response
    return sf.normalize(sf.resonance(f, q), at_hz=natural(f, q), zero_phase=True)


def chebyshev(order, ripple):
    edge = 10 ** (-sp.Rational(str(ripple)) / 20)
    return sf.normalize(sf.chebyshev1(order, ripple_db=ripple), at_hz=hz(1), gain=edge, zero_phase=True)


def butterworth(order, loss):
    return sf.butterworth(order, loss_db=loss)


def monic(h):
    """The gain, then the two low coefficients of each monic quadratic."""
    b, a = h.coefficients()
    return [h.zpk().gain, *(c / poly[0] for poly in (b, a) if len(poly) == 3 for c in poly[:0:-1])]


def gzp(h):
    zeros, poles, gain = h.zpk()
    return [gain, *zeros, *poles]


def factors(h):
    return [h.zpk().gain, *(-p for p in h.zpk().poles)]


def gain_db(h):
    return [20 * sp.log(abs(h.zpk().gain), 10)]


def peak_formula():
    return hz(sf.peak(sf.AnalogFilter("1/(s^2 + 2*pi*f*s/q + (2*pi*f)^2)", assume=["f > 0", "q > 1"])).omega)


def detuning(side):
    edge = peak_formula() + side * f / (2 * q)
    return [q * (edge / f - f / edge)]


def filter_check(f, q):
    h, centre = sf.resonance(f, q), natural(f, q)
    low, high = (centre + side * sp.Rational(f, 2 * q) for side in (-1, 1))
    return [
        low,
        sf.gain(h, hz=low),
        sf.gain_db(h, hz=low),
        centre,
        sf.gain(h, hz=centre),
        high,
        sf.gain(h, hz=high),
        sf.gain_db(h, hz=high),
    ]


def chebyshev_polynomial():
    eps2 = 10 ** sp.Rational(1, 10) - 1
    square = (1 / sf.power_gain(sf.chebyshev1(6, ripple_db=1)) - 1) / eps2
    return [sp.sqrt(square.subs(sf.omega, sf.s))]


def second(q):  # the notebook's numerator is 1 rather than z^2
    return sf.normalize(sf.resonator(3000, q, fs=16000) / sf.z**2, at_hz=3000, zero_phase=True)


def residues(h):
    return [x for term in sf.partial_fractions(h).terms for x in (term.residue, -term.pole)]


def sampled():
    sections = sf.parallel_sections(sf.impulse_invariant(sf.bandpass(B33, 1000, 2000), fs=8000))
    return [c for b, a in (section.coefficients() for section in sections) for c in (*b, *a[1:])]


def sos():
    """The notebook prints its sections reversed, and pairs the zeros 1, 1, 1, -1, -1, -1 differently."""
    h = sf.iir(B33, "bandpass", (1000, 2000), fs=8000)
    zeros = sorted(h.zpk().zeros)
    pairs = [c for u, v in zip(zeros[::2], zeros[1::2], strict=True) for c in (u * v, -u - v)]
    return [h.zpk().gain, *pairs, *(c for section in h.sections() for c in section.coefficients().a[1:])]


B33 = butterworth(3, 3)
WARPED = sf.bandpass(B33, sf.prewarp(1000, fs=8000), sf.prewarp(2000, fs=8000))
RATIO = sf.DigitalFilter("(1 - z - z^2 + z^3)/(3 + 2z + z^2)")
CUBIC = sf.DigitalFilter("1 + 4z + 2z^2 + z^3")
SMALL = sf.AnalogFilter.from_zpk([2], [3, -1], 2)
CORNER = sf.first_order.from_corner(1000, fs=16000)

CALLS = {
    "MakeContinuousResonance[1000,10]//N": lambda: monic(resonance(1000, 10)),
    "MakeContinuousAntiResonance[1000,10]": lambda: monic(sf.antiresonance(1000, 10)),
    "MakeContinuousResonance[1000,2]*MakeContinuousAntiResonance[1100,5]//N": lambda: monic(
        resonance(1000, 2) * sf.antiresonance(1100, 5)
    ),
    "MakeContinuousResonance[1000,5]*MakeContinuousAntiResonance[1000,2]//N": lambda: monic(
        resonance(1000, 5) * sf.antiresonance(1000, 2)
    ),
    "FilterCheck[MakeContinuousResonance[1000,10],1000,10]": lambda: filter_check(1000, 10),
    "FilterCheck[MakeContinuousResonance[1000,100],1000,100]": lambda: filter_check(1000, 100),
    "aFilter = MakeContinuousResonance[1000,2]//N": lambda: monic(resonance(1000, 2)),
    "FilterSearch[aFilter,N[Sqrt[2]/2],1000,1200]": lambda: [hz(sf.cutoffs(sf.resonance(1000, 2))[1])],
    "FilterSearch[aFilter,N[Sqrt[2]/2],500,1000]": lambda: [hz(sf.cutoffs(sf.resonance(1000, 2))[0])],
    "Upper3DbPoint[1000,2]//N": lambda: [natural(1000, 2) + 250],
    "Lower3DbPoint[1000,2]//N": lambda: [natural(1000, 2) - 250],
    "Simplify[q(Upper3DbPoint[f,q]/f-f/Upper3DbPoint[f,q])]": lambda: detuning(1),
    "Simplify[q(Lower3DbPoint[f,q]/f-f/Lower3DbPoint[f,q])]": lambda: detuning(-1),
    "Simplify[Upper3DbPoint[f,q]-Lower3DbPoint[f,q]]": lambda: [
        (peak_formula() + f / (2 * q)) - (peak_formula() - f / (2 * q))
    ],
    "ButterworthPoles[4]": lambda: sf.butterworth(4).zpk().poles,
    "PolynomialFromRoots[ButterworthPoles[8]]//N": lambda: factors(sf.butterworth(8))[1:],
    "ContinuousFilterDb[ContinuousAdjustGain[PolynomialFromRoots[ButterworthPoles[8]],0],1/2/Pi]//N": lambda: [
        sf.gain_db(sf.normalize(1 / sf.butterworth(8), at_hz=0), hz=hz(1))
    ],
    "ButterworthLp[8,1]": lambda: gzp(butterworth(8, 1)),
    "ChebychevPoly[6]": chebyshev_polynomial,
    "LpToLp[FilterFromGZP[ButterworthLp[3,1]],1000]": lambda: [
        c / 2000**3 / sp.pi**k
        for k, c in [
            (3, sf.lowpass(butterworth(3, 1), 1000).zpk().gain),
            *enumerate(sf.lowpass(butterworth(3, 1), 1000).coefficients().a),
        ]
    ],
    "FilterFromGZP[LpToLp[ButterworthLp[3,1],1000]]": lambda: factors(sf.lowpass(butterworth(3, 1), 1000)),
    # The notebook's high-pass has the wrong sign at odd order.
    "FilterFromGZP[LpToHp[ButterworthLp[3,3],1000]]": lambda: factors(-sf.highpass(B33, 1000)),
    "LpToHp[ButterworthLp[3,3],1000]//N": lambda: gzp(-sf.highpass(B33, 1000)),
    "BpTransform[ButterworthPoles[3],2Pi Sqrt[1000 2000],2Pi 1000]": lambda: (
        sf.bandpass(sf.butterworth(3), 1000, 2000).zpk().poles
    ),
    "LpToBp[ButterworthLp[3,3],1000,2000]//N": lambda: gzp(sf.bandpass(B33, 1000, 2000)),
    "LpToBr[ButterworthLp[3,3],1000,2000]//N": lambda: gzp(sf.bandstop(B33, 1000, 2000)),
    "dB[Abs[First[ButterworthLp[8,1]]]]//N": lambda: gain_db(butterworth(8, 1)),
    "LpToLp[ButterworthLp[8,1],1500]//N": lambda: gzp(sf.lowpass(butterworth(8, 1), 1500)),
    "dB[Abs[First[LpToLp[ButterworthLp[8,1],1500]]]]//N": lambda: gain_db(
        sf.lowpass(butterworth(8, 1), 1500)
    ),
    "ChebychevLp[6,2]//N": lambda: gzp(chebyshev(6, 2)),
    "ChebychevLp[3,.5]": lambda: gzp(chebyshev(3, 0.5)),
    "dB[Abs[First[ChebychevLp[3,.5]]]]": lambda: gain_db(sf.chebyshev1(3, ripple_db=0.5)),
    "ButterworthLp[3,3]": lambda: gzp(B33),
    "dB[Abs[First[ButterworthLp[3,3]]]]//N": lambda: gain_db(B33),
    "dB[Abs[First[LpToHp[ButterworthLp[3,3],1000]]]]//N": lambda: gain_db(sf.highpass(B33, 1000)),
    "dB[Abs[First[LpToBp[ButterworthLp[3,3],1000,2000]]]]//N": lambda: gain_db(sf.bandpass(B33, 1000, 2000)),
    "dB[Abs[First[LpToBr[ButterworthLp[3,3],1000,2000]]]]//N": lambda: gain_db(sf.bandstop(B33, 1000, 2000)),
    "zPoly = MakePoly[{1,4,2,1}]": lambda: [CUBIC.expr],
    "FilterEval[zPoly,1]": lambda: [sf.response(CUBIC, 0)],
    "ratPoly = MakePoly[{1,-1,-1,1}]/MakePoly[{3,2,1}]": lambda: [RATIO.expr],
    "FilterEval[ratPoly,2]": lambda: [RATIO.expr.subs(sf.z, 2)],
    "RationalPoles[ratPoly]": lambda: RATIO.zpk().poles,
    "RationalZeros[ratPoly]": lambda: RATIO.zpk().zeros,
    "FirstOrderFromTau[0.001,16000]": lambda: (
        sf.first_order.from_time_constant(0.001, fs=16000).coefficients().a[1:]
    ),
    # The notebook's filter is ours reversed, H(1/z).
    "firstFilt = MakeFilter[1,FirstOrderFromCorner[1000,16000],16000,0,1]": lambda: [
        *CORNER.coefficients().b,
        CORNER.coefficients().a[1],
    ],
    "20 Log[10,Abs[N[FilterGain[firstFilt,1000,16000]]]]": lambda: [sf.gain_db(CORNER, hz=1000)],
    "secondFilt = MakeFilter[1,SecondOrderFromCenterQ[3000,10,16000],16000,3000,1]": lambda: [
        second(10).zpk().gain,
        *second(10).coefficients().a[1:],
    ],
    "secondFilt = MakeFilter[1,SecondOrderFromCenterQ[3000,2,16000],16000,3000,1]": lambda: [
        second(2).zpk().gain,
        *second(2).coefficients().a[1:],
    ],
    "FindImpulseResponse[z/(z-.9),10]": lambda: sf.impulse_samples(sf.DigitalFilter("z/(z - .9)"), 10),
    "Simplify[FindImpulseResponse[1/(1-a z)/(1-b z),5]]": lambda: sf.impulse_samples(
        sf.DigitalFilter("1/(1 - a z)/(1 - b z)"), 5
    ),
    "aFilter = SecondOrderFromCenterQ[1000,10,8000]//N": lambda: (
        sf.resonator(1000, 10, fs=8000).coefficients().a[1:]
    ),
    "RationalPoles[1/aFilter]": lambda: sf.resonator(1000, 10, fs=8000).zpk().poles,
    "GroupRoots[Last[LpToBr[ChebychevLp[7,3],1000,2000]]]": lambda: [
        p
        for section in sf.bandstop(sf.chebyshev1(7, ripple_db=3), 1000, 2000).sections()
        for p in section.zpk().poles
    ],
    "EvaluateGZP[2,{2},{3,-1},4]": lambda: [SMALL.expr.subs(sf.s, 4)],
    "FilterFromGZP[{2,{2},{3,-1}}]/.s->4//N": lambda: [SMALL.evalf().expr.subs(sf.s, 4)],
    "FindResidue[-1,2,{2},{3,-1}]": lambda: [
        term.residue for term in sf.partial_fractions(SMALL).terms if term.pole == -1
    ],
    "PartialFractions[ChebychevLp[7,3]]//N": lambda: residues(chebyshev(7, 3)),
    "StandardZTransform[LpToBp[ButterworthLp[3,3],1000,2000],1/8000.]//N": sampled,
    "ASampleGZP = LpToBp[ButterworthLp[3,3],BilinearPreWarp[1000,8000],BilinearPreWarp[2000,8000]]//N": lambda: (
        gzp(WARPED)
    ),
    "aBilinearGZP = BilinearZTransform[ASampleGZP,1/8000]//N": lambda: gzp(sf.bilinear(WARPED, fs=8000)),
    "theSOSFilter = SosFromBilinearGZP[aBilinearGZP]": sos,
}


def agrees(ours, printed):
    expected = sf.parse(printed)
    if expected.free_symbols or "." not in printed:
        point = {x: sp.Rational(7 + len(x.name) + ord(x.name[0]) % 7, 5) for x in expected.free_symbols}
        return abs(sp.N((ours - expected).xreplace(point), 30)) < 1e-25
    # Six digits are printed, less trailing zeros. An imaginary part that is round-off is far below them.
    ours, expected = complex(sp.N(ours, 20)), complex(expected)
    return all(
        abs(x - y)
        <= max(0.5000001 * 10.0 ** (Decimal(y).adjusted() - 5) * (y != 0), 1e-15 * (abs(expected) or 1))
        for x, y in ((ours.real, expected.real), (ours.imag, expected.imag))
    )


def test_the_notebook_has_65_outputs():
    assert len(OUTPUTS) == 65


@pytest.mark.parametrize("output", OUTPUTS, ids=lambda o: f"{o['section']} {o['call'][:40]}")
def test_printed_output(output):
    printed = [item for text in output["printed"] for item in text.strip("[]").split(", ")]
    ours = list(CALLS[output["call"]]())
    assert len(ours) == len(printed)
    for text in printed:  # the order of roots and sections is not part of the result
        match = next((x for x in ours if agrees(x, text)), None)
        assert match is not None, f"{text} is not among {[sp.N(x, 7) for x in ours]}"
        ours.remove(match)
