"""The filters to draw, as labelled zeros, poles and gains in floating point."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from symfilt.algebra.symbols import z
from symfilt.errors import SymfiltError
from symfilt.filters import Filter, expect
from symfilt.filters.assumptions import as_list
from symfilt.syntax import to_quantity, to_text

Filters = Filter | Iterable[Filter] | Mapping[str, Filter]

_MOST_CURVES = 500


@dataclass(frozen=True)
class Curve:
    """One filter with numbers for all its parameters."""

    label: str
    filter: Filter
    zeros: np.ndarray
    poles: np.ndarray
    log_gain: complex  # the gain of a high order overflows a double

    @classmethod
    def of(cls, label: str, h: Filter) -> "Curve":
        zeros, poles, gain = h.zpk()
        if gain == 0:
            raise SymfiltError("a filter that is zero everywhere has nothing to draw")
        above, below = (
            np.array([complex(root.evalf(20)) for root in side], complex) for side in (zeros, poles)
        )
        return cls(label, h, above, below, complex(sp.log(gain.evalf(20)).evalf(20)))

    @property
    def digital(self) -> bool:
        return self.filter.variable == z

    @property
    def roots(self) -> np.ndarray:
        return np.concatenate([self.zeros, self.poles])

    def analog_roots(self, roots: np.ndarray) -> np.ndarray:
        """Return roots as damping + I*frequency; those at z = 0 are left out."""
        return np.log(roots[roots != 0]) if self.digital else roots

    def decibels(self, x: np.ndarray) -> np.ndarray:
        """Return 20*log10|H(x)| anywhere in the plane."""
        total = np.full(x.shape, self.log_gain.real)
        for side, sign in ((self.zeros, 1), (self.poles, -1)):
            for root in side:
                total += sign * np.log(np.maximum(abs(x - root), 1e-300))
        return total * 20 / np.log(10)


def curves(filters: Filters, values: Mapping[str, Any], caller: str) -> list[Curve]:
    """Return a curve for each filter and each combination of the values."""
    if isinstance(filters, Mapping):
        named = [(str(label), h) for label, h in filters.items()]
    else:
        listed = (
            [filters]
            if isinstance(filters, Filter | str) or not isinstance(filters, Iterable)
            else list(filters)
        )
        named = [(f"filter {i}" if len(listed) > 1 else "", h) for i, h in enumerate(listed, 1)]
    for _, h in named or [("", None)]:
        expect(h, Filter, caller)
    if len({h.variable for _, h in named}) > 1 and caller != "bode":
        raise SymfiltError(f"{caller}() draws analog filters or digital ones, not both at once")
    known = sorted({x.name for _, h in named for x in h.parameters})
    if unknown := values.keys() - known:
        raise SymfiltError(
            f"there is no parameter named {min(unknown)}; the parameters are {', '.join(known) or 'none'}"
        )
    if missing := [name for name in known if name not in values]:
        raise SymfiltError(
            f"{caller}() needs a value for {missing[0]}; give {missing[0]}=... as a number or a list"
        )
    choices = {name: [to_quantity(v, name) for v in as_list(given, name)] for name, given in values.items()}
    if not 1 <= np.prod([len(options) for options in choices.values()]) <= _MOST_CURVES:
        raise SymfiltError(f"the lists of values must make from 1 to {_MOST_CURVES} curves")
    found = []
    for title, h in named:
        own = [x.name for x in h.parameters]
        for combination in product(*(choices[name] for name in own)):
            at = dict(zip(own, combination, strict=True))
            if not all(value.is_number for value in combination):
                raise SymfiltError(f"{caller}() needs numbers, got {at}")
            varied = [f"{name} = {_short(value)}" for name, value in at.items() if len(choices[name]) > 1]
            found.append(Curve.of(", ".join([title] * bool(title) + varied), h.subs(at)))
    return found


def _short(value: sp.Expr) -> str:
    if not value.is_real or value.has(sp.pi):
        return to_text(value)
    return f"{float(value):.0f}" if 1e3 <= abs(value) < 1e6 else f"{float(value):.4g}"


def axes(ax: Any, **options: Any) -> Any:
    """Return `ax`, or new axes in a figure of their own."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=(6.4, 4), layout="constrained").add_subplot(**options)


def finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    """Label the axes, and add a grid, and a legend if there is something to tell apart."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.grid(True, alpha=0.3)
    handles, labels = ax.get_legend_handles_labels()
    if handles:
        legend = ax.legend(fontsize="small", ncols=1 + len(labels) // 9)
        for text in legend.get_texts():
            text.set_parse_math(False)  # labels are the user's text
    return ax
