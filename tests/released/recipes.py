"""What the fixtures of a release were made from. Each folder here holds the files that one release wrote."""

import dataclasses
import inspect

import sympy as sp
import typer

import symfilt as sf
from symfilt.cli.main import app

A, D = sf.AnalogFilter, sf.DigitalFilter
TAU = sp.Symbol("τ", positive=True)

# For each name: how the filter is made, and values for its parameters.
FILTERS = {
    "butterworth": (lambda: sf.iir(sf.butterworth(5), "lowpass", "fc", fs="fs"), {"fc": 1000, "fs": 48000}),
    "band": (
        lambda: sf.iir(sf.chebyshev1(3, ripple_db="r"), "bandpass", ("f1", "f2"), fs=16000),
        {"r": 1, "f1": 1000, "f2": 2000},
    ),
    "elliptic": (
        lambda: sf.iir(sf.elliptic(6, ripple_db=0.5, stopband_db=60), "highpass", 3400, fs=8000),
        {},
    ),
    "chebyshev": (lambda: sf.iir(sf.chebyshev1(16, ripple_db=1), "lowpass", "fc", fs=48000), {"fc": 3000}),
    "bessel": (lambda: sf.lowpass(sf.bessel(4), "fc"), {"fc": 100}),
    "stop": (lambda: sf.bandstop(sf.chebyshev2(2, stopband_db=30), 45, 55), {}),
    "peaking": (
        lambda: sf.biquad.peaking("f0", q="q", gain_db="g", fs=44100),
        {"f0": 1000, "q": 2, "g": -6},
    ),
    "sampled": (lambda: sf.impulse_invariant(sf.lowpass(sf.butterworth(3), "fc"), fs=1000), {"fc": 50}),
    "sum": (lambda: D("1/(1 - 0.5/z)") + D("g/(1 + 0.25/z^2)", assume="g > 0"), {"g": 2}),
    "typed": (lambda: D("(1 + 2/z)/(1 - 0.3/z + 0.2/z^2 + 0.1/z^3 + 0.05/z^4 + 0.01/z^5)", fs=8000), {}),
    "comb": (lambda: D("1/(1 - 0.7*z^-6)"), {}),
    "taps": (lambda: D.from_coefficients([0.1, 0.3, 0.5, 0.2, -0.1], [1]), {}),
    "complex": (lambda: D("1/(1 - r*exp(I*w)/z)", assume="0 < r < 1"), {"r": 0.9, "w": 1}),
    "greek": (lambda: sf.bilinear(A(1 / (1 + TAU * sf.s)), fs=48000), {"τ": 0.001}),
    "held": (lambda: sf.zero_order_hold(A("1/(s*(s + a))", assume="a > 0"), fs=10), {"a": 2}),
}


def surface():
    """Return every public name with its arguments as (name, kind, default), and every command's flags."""
    named = {name: getattr(sf, name) for name in sf.__all__}
    for module in ("biquad", "first_order", "plot"):
        named |= {f"{module}.{name}": getattr(named[module], name) for name in named[module].__all__}
    h = D("1/(1 - 0.5/z)")
    methods = ["from_coefficients", "from_zpk", "from_sos", "coefficients", "zpk", "sections", "subs"]
    methods += ["cancel", "evalf", "expr", "order", "parameters", "assumptions", "fs", "is_real"]
    derived = sf.derive("g/(2 - 1/z)", ["gain(0) = 1", "g > 0"], unknowns="g")
    for label, thing, names in [
        ("AnalogFilter", A("1/s"), methods),
        ("DigitalFilter", h, [*methods, "from_equations"]),
        ("lambdify()", sf.lambdify(h), ["sos", "ba", "response", "apply", "stream"]),
        ("stream()", sf.lambdify(h).stream(), ["process", "reset"]),
        ("accuracy()", sf.accuracy(h), ["breaks_stability"]),
        ("verify()", sf.verify("1 = 1"), []),
        ("derive()", derived, ["filter", "values", "solutions"]),
        ("partial_fractions()", sf.partial_fractions(h), ["expr"]),
    ]:
        fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        named |= {f"{label}.{name}": getattr(thing, name) for name in (*names, *fields)}
    found = {name: _arguments(thing) for name, thing in named.items()}
    for name, command in typer.main.get_command(app).commands.items():
        found |= {f"symfilt {name} {flag}": None for option in command.params for flag in option.opts}
    return found


def _arguments(thing):
    if not (inspect.isroutine(thing) or thing in (A, D)):
        return None
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(thing).parameters.values()
    ]
