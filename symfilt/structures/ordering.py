"""The order of sections in a cascade.

With the most resonant last, the first half of a high order all but removes the edge of the band, and the second
half brings it back along with the round-off of the first. A good order keeps each partial cascade like the whole.
"""

from collections.abc import Sequence

import numpy as np

from symfilt.structures.noise import DOUBLE, FLOAT, Spectrum
from symfilt.structures.parts import Part
from symfilt.structures.wiring import Wiring

# The given order stays if its round-off is below this...
QUIET = {DOUBLE: 3e-10, FLOAT: 1e-5}
# ...or within this factor of the best. With parameters the level at the user's values is not known.
_NEAR_THE_BEST = 4
_NEAR_THE_BEST_WITH_PARAMETERS = {DOUBLE: 3000, FLOAT: 16}
_MOST_TO_SEARCH = 600


def best_order(
    cases: Sequence[Sequence[Part]], precision: str, *, exact: bool = True
) -> tuple[list[int], float]:
    """Return the order in which to run some sections, and its round-off in the worst of the `cases`.

    A case holds the sections at one set of values. Unless `exact`, the cases only stand for the values to come.
    """
    given = list(range(len(cases[0])))
    spectra = [Spectrum(parts, Wiring(tuple(given))) for parts in cases]

    def noise(order: list[int]) -> np.ndarray:
        return np.array([s.errors(precision, Wiring(tuple(order)))[0] for s in spectra]).clip(1e-300, 1e100)

    as_given = noise(given)
    if as_given.max() <= QUIET[precision] / (1 if exact else 100):
        return given, as_given.max()
    orders = [_spread(cases[0]), *([_greedy(spectra)] if len(given) <= _MOST_TO_SEARCH else [])]
    levels = [noise(order) for order in orders]
    least = np.min(levels, axis=0)
    order, level = min(zip(orders, levels, strict=True), key=lambda pair: (pair[1] / least).max())
    allowed = _NEAR_THE_BEST if exact else _NEAR_THE_BEST_WITH_PARAMETERS[precision]
    return (given, as_given.max()) if (as_given / level).max() <= allowed else (order, level.max())


def _greedy(spectra: Sequence[Spectrum]) -> list[int]:
    """Take each time the section that leaves the least power before the cut times power gain after it."""
    logs = [np.log(np.nan_to_num(s.powers, nan=1.0).clip(1e-60, 1e60)) for s in spectra]
    tables = [(np.exp(table), np.exp(-table)) for table in logs]
    before = [np.log(s.weights) for s in spectra]
    after = [np.log(s.weights) + table.sum(axis=0) for s, table in zip(spectra, logs, strict=True)]
    wholes = [np.logaddexp.reduce(x) for x in after]
    left, order = np.ones(len(logs[0]), bool), []
    while left.any():
        costs = [
            _log_sums(gains, first) + _log_sums(inverses, rest) - whole
            for (gains, inverses), first, rest, whole in zip(tables, before, after, wholes, strict=True)
        ]
        order.append(int(np.argmin(np.where(left, np.logaddexp.reduce(costs), np.inf))))
        left[order[-1]] = False
        for first, rest, table in zip(before, after, logs, strict=True):
            first += table[order[-1]]
            rest -= table[order[-1]]
    return order


def _log_sums(table: np.ndarray, logs: np.ndarray) -> np.ndarray:
    peak = logs.max()
    return np.log(table @ np.exp((logs - peak).clip(-400))) + peak


def _spread(parts: Sequence[Part]) -> list[int]:
    """Sort the sections by the angles of their roots, and take them with the bits of their places reversed."""

    def angle(part: Part) -> tuple[float, float]:
        roots = part.poles or [np.log(root + 0j) for root in np.roots(part.b.weights) if root] or [0j]
        sharpest = min(roots, key=lambda root: abs(root.real))
        return abs(sharpest.imag), sharpest.real

    rising = sorted(range(len(parts)), key=lambda i: angle(parts[i]))
    bits = len(parts).bit_length()
    places = (int(f"{k:0{bits}b}"[::-1], 2) * len(parts) >> bits for k in range(1 << bits))
    return [rising[place] for place in dict.fromkeys(places)]
