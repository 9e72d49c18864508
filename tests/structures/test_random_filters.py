"""Random filters of every kind, run in every way, against the difference equation in high precision.

For a long run: SYMFILT_DRAWS=3000 pytest -n auto tests/structures/test_random_filters.py
"""

import os
import warnings
from functools import reduce
from operator import mul

import numpy as np
import pytest
from scipy import signal

import symfilt as sf
from tests.samples import Ratio, in_blocks, in_c, module, needs_gcc, stated_error

DRAWS, FIRST = int(os.environ.get("SYMFILT_DRAWS", 24)), int(os.environ.get("SYMFILT_FIRST_DRAW", 0))
FS, LENGTH = 48000, 1500
D = sf.DigitalFilter


class Draw:
    """Makes each filter twice: with symfilt, and as a plain ratio. Some numbers stay parameters in the first."""

    def __init__(self, seed):
        self.rng, self.values, self.open = np.random.default_rng(seed), {}, seed % 2

    def number(self, low, high, digits=3):
        return float(f"{self.rng.uniform(low, high):.{digits}f}") or high

    def whole(self, low, high):
        return int(np.exp(self.rng.uniform(np.log(low), np.log(high + 1))))

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def named(self, value):
        """Return a parameter that stands for `value`, or the number itself."""
        if not self.open or len(self.values) > 2:
            return f"({value})"
        name = f"p{len(self.values)}"
        self.values[name] = value
        return name

    def designed(self, highest=12):
        order = self.whole(1, highest)
        prototype = self.pick(
            lambda: sf.butterworth(order),
            lambda: sf.chebyshev1(order, ripple_db=self.pick(0.1, 1, 3)),
            lambda: sf.chebyshev2(order, stopband_db=self.pick(30, 80)),
            lambda: sf.elliptic(min(order, 10), ripple_db=0.5, stopband_db=60),
            lambda: sf.bessel(min(order, 12)),
        )()
        band, low = self.pick("lowpass", "highpass", "bandpass", "bandstop"), self.whole(256, 12000)
        edges = [low, int(low * self.pick(1.25, 1.9))][: 1 + band.startswith("band")]
        exact = sf.iir(prototype, band, edges, fs=FS)
        ratio = reduce(mul, (Ratio.of(*section.coefficients()) for section in exact.sections()))
        return sf.iir(prototype, band, list(map(self.named, edges)), fs=FS), ratio

    def high(self):
        return self.designed(48)

    def typed(self):
        count = self.whole(1, 5)
        poles = self.rng.uniform(0.2, 0.97, count) * np.exp(1j * self.rng.uniform(0, np.pi, count))
        a = np.poly([*poles, *poles.conj(), *[self.number(-0.9, 0.9)] * self.pick(0, 1)]).real.tolist()
        b = [0.0] * self.pick(0, 0, 1, 5) + [self.number(-2, 2) for _ in range(self.whole(1, 12))]
        return D.from_coefficients([*b[:-1], self.named(b[-1])], a), Ratio.of(b, a)

    def fir(self):
        count, gain = self.whole(2, 400), self.number(-2, 2)
        taps = self.pick(
            signal.firwin(count, self.number(0.05, 0.9)), self.rng.standard_normal(count)
        ).tolist()
        return D.from_coefficients(taps, [1]) * self.named(gain), Ratio.of(taps) * Ratio.of([gain])

    def sparse(self):
        n, m, g, d = self.whole(3, 600), self.whole(2, 90), self.number(-0.95, 0.95), self.number(0.05, 0.6)
        p, damped = self.named(g), g * (1 - d)
        one = Ratio.of([1])
        text, ratio = self.pick(
            (f"1 + {p}*z^-{n}", Ratio.of({0: 1, n: g})),
            (f"z^-{m}*(1 + {p}*z^-{n} - {d}*z^-{n + m})", Ratio.of({m: 1, n + m: g, n + 2 * m: -d})),
            (f"1/(1 - {p}*z^-{n})", Ratio.of([1], {0: 1, n: -g})),
            (f"(z^-{n} - {p})/(1 - {p}*z^-{n})", Ratio.of({0: -g, n: 1}, {0: 1, n: -g})),
            (f"1/(1 - {p}/2*z^-{n}*(1 + 1/z))", Ratio.of([1], {0: 1, n: -g / 2, n + 1: -g / 2})),
            (f"1/(1 - {p}*(1 - {d})*z^-{n}/(1 - {d}/z))", one.closed(Ratio.of({n: damped}, [1, -d]), 1)),
            (f"{p}*(1 - z^-{n})/({n}*(1 - 1/z))", Ratio.of({0: g / n, n: -g / n}, [1, -1])),
            (f"{p}*((1 - z^-{m})/(1 - 1/z))^3", Ratio.of([g]) * reduce(mul, [Ratio.of([1] * m)] * 3)),
            (f"{p}*z^-{n}/(1 - {d}/z)", Ratio.of({n: g}, [1, -d])),
        )
        return D(text), ratio

    def simple(self):
        return self.pick(lambda: self.designed(4), self.typed, self.fir, self.sparse, self.sparse)()

    def summed(self):
        (h, p), (g, q) = self.simple(), self.pick(self.simple, self.simple, self.multiplied)()
        return (h + g, p + q) if self.pick(0, 1) else (h - g, p + q * Ratio.of([-1]))

    def multiplied(self):
        (h, p), (g, q) = self.simple(), self.pick(self.simple, self.simple, self.designed, self.summed)()
        return h * g, p * q

    def fed_back(self):
        k, sign = self.number(0.3, 0.9), self.pick(1, -1)
        if self.pick(0, 1):  # an unstable plant, which the loop makes stable
            pole = self.number(1, 1.2)
            h, ratio = D(f"{self.named(k)}/(z - {pole})"), Ratio.of([0, k], [1, -pole])
            return self.pick(sf.feedback(h), h / (1 + h)), ratio.closed(Ratio.of([1]), -1)
        (h, ratio), n = self.designed(3), self.pick(1, 2, self.whole(3, 300))  # a loop gain below 1
        return sf.feedback(h, D(f"{self.named(k)}*z^-{n}"), sign=sign), ratio.closed(Ratio.of({n: k}), sign)


KINDS = ("designed", "high", "typed", "fir", "sparse", "summed", "multiplied", "fed_back")


def said(run):
    """Return the samples, and the error that a warning owned up to; a warning with no figure allows any."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        y = run()
    assert all(w.category is sf.PrecisionWarning for w in caught), caught[0].message
    return y, max(map(stated_error, caught), default=0)


@needs_gcc
@pytest.mark.parametrize("seed", range(FIRST, FIRST + DRAWS))
def test_the_samples_are_those_of_the_difference_equation(seed, tmp_path, record_property):
    draw = Draw(seed)
    h, ratio = getattr(draw, KINDS[seed // 2 % len(KINDS)])()
    values = {p.name: draw.values[p.name] for p in h.parameters}
    if seed % 2 == 0:  # every draw is stable; one with parameters is so only at its values
        assert sf.is_stable(h) is not False
    x = draw.rng.standard_normal(LENGTH).astype(np.float32).astype(float)
    expected = ratio.run(x)
    # A long delay or a narrow band may not have reached its level yet.
    w = np.exp(-1j * np.linspace(0.003, 3.14, 400))
    peak, f = abs(expected).max(), sf.lambdify(h)
    if h.fs:
        peak = max(peak, np.sqrt(np.mean(abs(f.response(-np.angle(w) / (2 * np.pi) * FS, **values)) ** 2)))
    sweep = {name: np.full(LENGTH, value) for name, value in values.items()}
    doubles = {
        "apply": lambda: f.apply(x, **values),
        "stream": lambda: in_blocks(f.stream(**values), x),
        "swept": lambda: f.apply(x, **sweep),
        "python": lambda: module(h)["apply"](x, **values),
        "c": lambda: in_c(tmp_path, h, x, **values),
    }
    for way, run in doubles.items():
        y, owned = said(run)
        record_property(way, "warned" if owned else "silent")
        assert abs(y - expected).max() <= max(1e-9, 10 * owned) * peak, way
    try:
        y, owned = said(lambda: in_c(tmp_path, h, x, "float", **values))
    except sf.SymfiltError as error:
        assert "rounded to float" in str(error) or "beyond the range of 32-bit" in str(error)
        record_property("float", "refused")
        return
    record_property("float", "warned" if owned else "silent")
    predicted = 10 ** (sf.accuracy(h, precision="float", **values).noise_db / 20)
    assert owned or abs(y - expected).max() <= min(5 * predicted + 2e-7, 0.02) * peak
