"""The round-off of a whole network, from its noise gains.

Each rounding adds white noise in proportion to the signal that is rounded. So its share of the output is the
power of that signal, for white noise at the input, times the power gain from there to the output.
"""

import math
import operator
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from symfilt.structures.parts import Part, power
from symfilt.structures.wiring import Wiring

DOUBLE, FLOAT = "double", "float"
# The part of the output's peak within which the samples count as right.
TOLERANCE = {DOUBLE: 1e-9, FLOAT: 1e-2}

_BITS = {DOUBLE: 53, FLOAT: 24}
_RANGE = {DOUBLE: 1e290, FLOAT: 1e30}
# The variance of a rounding error, relative to the squared value, in units of 4^-bits: Widrow and Kollár,
# "Quantization Noise".
_VARIANCE = 0.18
_FORMULA_VARIANCE = 0.5  # likewise of a coefficient, which a few operations make
_LONG_TONE = 1e5  # samples
_DEPTH = 1e-3  # the gain counts where it is within 60 dB of its peak
_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_ENTRIES = 1 << 22  # parts times frequencies


class Spectrum:
    """The parts of a network at frequencies that are crowded round its poles. Leaves of a wiring index `parts`."""

    def __init__(self, parts: Sequence[Part], wiring: Wiring, *, most_teeth: int = 1 << 14) -> None:
        """`most_teeth` is how many more frequencies long delays may add."""
        self.parts, self.wiring = parts, wiring
        self.omega, self.weights = _grid(parts, most_teeth)
        with np.errstate(all="ignore"):
            self.behaviours = [part.behaviour(part.window + 1j * self.omega) for part in parts]
            self.powers = [power(behaviour.response) for behaviour in self.behaviours]

    @cached_property
    def _output(self) -> np.ndarray:
        return power(self._response(self.wiring))

    def _response(self, member: Wiring | int) -> np.ndarray:
        if not isinstance(member, Wiring):
            return self.behaviours[member].response
        return member.fold(self._response, operator.mul, operator.add)

    def _power(self, member: Wiring | int) -> np.ndarray:
        return power(self._response(member)) if isinstance(member, Wiring) else self.powers[member]

    def _noise(self, member: Wiring | int, before: np.ndarray, after: np.ndarray, sums: "_Sums") -> None:
        """Add what `member` makes, between the power gains `before` it and `after` it, to `sums`."""
        if not isinstance(member, Wiring):
            _, roundings, drift = self.behaviours[member]
            for size, gain in roundings:
                sums.noise += (before @ size) * (after @ (gain * self.weights))
            sums.drift += before / self.weights * after * drift
            sums.stall += np.sqrt(
                before[0] / self.weights[0] * after[0] * sum(size[0] * gain[0] for size, gain in roundings)
            )
            sums.levels.append(before @ self.powers[member])
        elif member.parallel:
            partial = np.zeros(len(before), complex)
            for i, term in enumerate(member.members):
                self._noise(term, before, after, sums)
                partial += self._response(term)
                sums.noise += (before @ power(partial)) * (after @ self.weights) * (i > 0)
        else:
            gains = [self._power(part) for part in member.members]
            afters = [after]
            for gain in gains[:0:-1]:
                afters.append(afters[-1] * gain)
            for part, gain in zip(member.members, gains, strict=True):
                self._noise(part, before, afters.pop(), sums)
                before = before * gain

    def _sums(self, wiring: Wiring) -> "_Sums":
        sums = _Sums(len(self.omega))
        with np.errstate(all="ignore"):
            self._noise(wiring, self.weights, np.ones(len(self.omega)), sums)
        return sums

    @cached_property
    def _given(self) -> "_Sums":
        return self._sums(self.wiring)

    def errors(self, precision: str, wiring: Wiring | None = None) -> tuple[float, float]:
        """Return the rms round-off relative to the rms output, and how far rounded coefficients are likely to
        move the output, relative to its peak. Another `wiring` must be of the same filter."""
        sums, unit = self._given if wiring is None else self._sums(wiring), 2.0 ** -_BITS[precision]
        with np.errstate(all="ignore"):
            output = self._output @ self.weights
            if not any(part.b.weights.any() for part in self.parts) or output == sums.noise == 0:
                return 0.0, 0.0
            levels = np.sqrt([level for level in sums.levels if level] or [1.0])
            lost = max(levels.max(), 1 / levels.min()) > _RANGE[precision]
            # A tone needs time to bring out the error at a sharp resonance, whose width the weights show.
            reached = np.minimum(1, 4 * np.pi * self.weights * _LONG_TONE) ** 2
            moved = max(
                (sums.drift * reached).max() / self._output.max(), 2 * (sums.drift @ self.weights) / output
            )
            ratios = _VARIANCE * sums.noise / output, _FORMULA_VARIANCE * moved
        noise, drift = (math.inf if lost or math.isnan(x) else unit * math.sqrt(x) for x in ratios)
        return noise, drift

    def likely_error(self, precision: str) -> float:
        """Return about the largest error of a sample, as a part of the output's peak."""
        noise, drift = self.errors(precision)
        return math.hypot(2 * noise, max(drift, self.stall(precision)))

    def likely_gain_error(self, precision: str) -> float:
        """Return about the most, in dB, by which rounded coefficients change the gain where it counts."""
        sums = self._given
        with np.errstate(all="ignore"):
            counted = self._output > _DEPTH**2 * self._output.max()
            worst = np.sqrt(sums.drift[counted] / self._output[counted]).max(initial=0)
        return 20 * math.log10(1 + 2 * 2.0 ** -_BITS[precision] * worst)

    def stall(self, precision: str) -> float:
        """Return about how far short of its level, as a part of the peak, a constant input may leave the output.

        Under a constant input the roundings repeat, so they add up as a signal does and not as noise.
        """
        sums = self._given
        with np.errstate(all="ignore"):
            return float(2.0 ** -_BITS[precision] * sums.stall / np.sqrt(self._output.max() or 1)) * (
                self.omega[0] >= 0
            )

    def deviation(self, errors: Sequence[Part]) -> tuple[float, float]:
        """Return what the coefficients' `errors` do: to the samples, as an rms part, and to the gain, in dB."""

        tips = [w for part in self.parts for w in _tooth_tips(part)]
        omega, weights = np.append(self.omega, tips), np.append(self.weights, np.zeros(len(tips)))

        def leaf(i: int) -> tuple[np.ndarray, np.ndarray]:
            part = self.parts[i]
            window = part.window * ((weights > 0) | (not part.decays))
            return part.change(errors[i], window + 1j * omega)

        with np.errstate(all="ignore"):
            true, change = self.wiring.fold(
                leaf,
                lambda p, q: (p[0] * q[0], p[1] * (q[0] + q[1]) + p[0] * q[1]),
                lambda p, q: (p[0] + q[0], p[1] + q[1]),
            )
            if not change.any():
                return 0.0, 0.0
            counted = abs(true) > _DEPTH * abs(true).max()
            ratio = change[counted] / true[counted]
            decibels = abs(np.log1p(2 * ratio.real + power(ratio))).max(initial=0) * 10 / math.log(10)
            samples = np.sqrt((power(change) @ weights) / (power(true) @ weights))
        return (math.inf, math.inf) if np.isnan(samples + decibels) else (float(samples), float(decibels))


class _Sums:
    def __init__(self, count: int) -> None:
        self.noise, self.stall, self.drift = 0.0, 0.0, np.zeros(count)
        self.levels: list[float] = []  # the power of each part's output


def _tooth_tips(part: Part) -> list[float]:
    """Return frequencies at and beside the first resonances of a delay line, which a grid would miss."""
    if part.poles or not part.a.weights.any() or not part.decays:
        return []
    k = int(abs(part.a.weights).argmax())
    first, width = np.angle(-part.a.weights[k]), 1 - abs(part.a.weights).sum()
    return [
        (first + turn + beside * width) / part.a.delays[k] for turn in (0, 2 * np.pi) for beside in (0, 1)
    ]


def _grid(parts: Sequence[Part], most_teeth: int) -> tuple[np.ndarray, np.ndarray]:
    """Return frequencies, and weights that make a sum over them the mean over the circle.

    They are as dense as the nearest poles need. The teeth of a long comb are too many to follow, so there the
    points are spread without a pattern, and meet every phase of a tooth equally often.
    """
    low = -np.pi * any(part.is_complex for part in parts)
    poles = [pole - part.window for part in parts for pole in part.poles]
    longest = max((part.order for part in parts if not part.poles), default=0)
    loops = any(not part.poles and part.a.weights.any() for part in parts)
    sharp = any(not part.poles and abs(part.a.weights).sum() > 0.995 for part in parts)
    teeth = most_teeth * (1 + 3 * sharp) if loops else min(4 * longest, most_teeth, 2048)
    # A long run of taps may pass only a narrow band.
    taps = [part.b for part in parts if len(part.b.delays) > 256]
    peaks = [2 * np.pi * abs(np.fft.fft(b.dense())).argmax() / (b.degree + 1) for b in taps]
    poles += [complex(-1 / max(longest, 1), place) for place in (0, np.pi, *peaks)]
    places = np.array(poles)
    centres = np.angle(np.exp(1j * places.imag)) if low else abs(np.angle(np.exp(1j * places.imag)))
    widths = abs(places.real).clip(1e-14, 1)
    keys, counts = np.unique(centres + 1j * widths, return_counts=True)
    centres, widths = keys.real, keys.imag
    # The density is a sum over the poles, and is needed only on the scale of the distance to them.
    reach = np.sinh(np.linspace(-1, 1, 41 if len(keys) < 64 else 13) * np.arcsinh(np.pi / widths[:, None]))
    close = np.array([-2, -0.7, 0.7, 2]) * np.ones((len(keys), 1))
    knots = np.unique((centres[:, None] + widths[:, None] * np.hstack([reach, close])).clip(low, np.pi))
    density = np.zeros(len(knots))
    for start in range(0, len(keys), 64):
        some = np.s_[start : start + 64]
        apart = abs(knots[:, None] - centres[some])
        density += (1 / (np.minimum(apart, 2 * np.pi - apart) ** 2 + widths[some] ** 2)) @ counts[some]
    density = 4 * np.sqrt(density) + (8 + teeth) / (np.pi - low)
    mass = np.append(0, np.cumsum(np.diff(knots) * np.sqrt(density[1:] * density[:-1])))
    count = min(math.ceil(mass[-1]), max(_MOST_ENTRIES // len(parts), 2048))
    edges = np.interp(np.linspace(0, mass[-1], count + 1), mass, knots)
    inside = np.arange(1, count + 1) ** 2 * _GOLDEN % 1 if teeth > 1000 else 0.5
    cells = np.diff(edges).clip(1e-18)
    return edges[:-1] + inside * cells, cells / (np.pi - low)
