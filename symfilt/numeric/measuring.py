"""`accuracy`: how far the exported formulas, in floating point, are from the exact filter."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symfilt.errors import SymfiltError
from symfilt.filters import DigitalFilter, Filter
from symfilt.formulas.evaluate import Floats, context
from symfilt.formulas.samples import Points, at_special_angles, inside
from symfilt.formulas.trees import nodes
from symfilt.numeric.table import checked_point, exactly
from symfilt.numeric.values import check_names, describe, read_real
from symfilt.structures.plan import Plan, Section, conditions_of, groups_of, make_plan, read_structure
from symfilt.structures.ticks import DIRECT, transfer_function
from symfilt.targets.exporting import default_structure, read_precision

_POINTS = 240
_DEPTH = 1e-3  # the response counts where it is within 60 dB of its peak
_BITS = 240


@dataclass(frozen=True)
class Accuracy:
    """The worst that was found at `points` values of the parameters. A measurement, not a bound."""

    worst: float  # error of a coefficient, relative to the largest of its numerator or denominator
    at: dict[str, float]
    response_db: float  # error of the gain, where that is within 60 dB of its peak
    response_at: dict[str, float]
    unstable_at: dict[str, float] | None  # where rounding makes a stable filter unstable
    points: int

    @property
    def breaks_stability(self) -> bool:
        return self.unstable_at is not None

    def __str__(self) -> str:
        def where(point: dict[str, float]) -> str:
            return f" at {describe(point)}" if point else ""

        stability = "kept" if self.unstable_at is None else "broken by rounding" + where(self.unstable_at)
        return (
            f"coefficients: off by {self.worst:.2g}{where(self.at)}\n"
            f"response: off by {self.response_db:.2g} dB{where(self.response_at)}\n"
            f"stability: {stability}"
        )


def accuracy(
    h: Filter, /, *, precision: str = "double", structure: str | None = None, **ranges: Any
) -> Accuracy:
    """Measure against mpmath the formulas that `export(h, "c")` prints for this precision and structure.

    Each parameter gets a number, a range (low, high), or a longer list of values to try. Combinations
    outside the filter's assumptions are left out.

    >>> accuracy(sf.DigitalFilter("(1 - cos(w))/(1 - 0.5/z)"), w=(1e-7, 3)).worst < 1e-15
    True
    """
    names = [symbol.name for symbol in getattr(h, "parameters", ())]
    options: dict[str, Any] = {"precision": precision, "structure": structure}
    for name, default in (("precision", "double"), ("structure", None)):
        if name in names and not isinstance(options[name], str | None):  # a parameter of that name
            ranges[name], options[name] = options[name], default
    structure, precision = read_structure(h, options["structure"]), read_precision(options["precision"])
    check_names(names, ranges, "accuracy")
    plan = make_plan(
        h, structure or (default_structure(precision) if isinstance(h, DigitalFilter) else DIRECT)
    )
    dtype = np.float32 if precision == "float" else np.float64
    points = _points(plan, ranges, dtype)
    floats = Floats(points, dtype)
    for symbol, formula in plan.code:
        floats.define(symbol, formula)
    steps = [step for section in plan.sections for step in section.coefficients.values()]
    count = max(map(len, points.values()), default=1)
    table = np.array([np.broadcast_to(floats(step.symbol), count) for step in steps]).T
    places = [{symbol: float(column[i]) for symbol, column in points.items()} for i in range(count)]
    results = [
        _compare(plan, exactly([step.exact for step in steps], place, 100), row.tolist())
        for place, row in zip(places, table, strict=True)
    ]
    errors, decibels, broken = map(np.array, zip(*results, strict=True))
    worst, loudest, first = (
        {x.name: v for x, v in places[a.argmax()].items()} for a in (errors, decibels, broken)
    )
    return Accuracy(
        float(errors.max()), worst, float(decibels.max()), loudest, first if broken.any() else None, count
    )


def _points(plan: Plan, ranges: dict[str, Any], dtype: type) -> Points:
    given = {x: np.ravel(read_real(ranges[x.name], x.name)).astype(float) for x in plan.filter.parameters}
    for symbol, values in given.items():
        if not (len(values) and np.isfinite(values).all()) or (len(values) == 2 and values[0] > values[1]):
            raise SymfiltError(
                f"{symbol} must be a finite number or a rising range (low, high), got {values}"
            )
    if not given:
        return {}
    rng = np.random.default_rng(0)
    count = max(24, _POINTS * 4 // max(4, len(plan.sections)), *map(len, given.values()))
    corners = list(itertools.islice(itertools.product(*({v.min(), v.max()} for v in given.values())), 64))
    points = {
        x: np.append([c[i] for c in corners], _spread(v, count, rng))
        for i, (x, v) in enumerate(given.items())
    }
    exact = [step.exact for section in plan.sections for step in section.steps]
    angles = {node.args[0]: 0 for node in nodes(exact) if isinstance(node, sp.sin | sp.cos | sp.tan)}
    batches = [
        points,
        *(at_special_angles({x: v[:20] for x, v in points.items()}, a) for a in list(angles)[:2]),
    ]
    points = {x: np.concatenate([batch[x] for batch in batches]) for x in given}
    keep = np.all([(v >= given[x].min()) & (v <= given[x].max()) for x, v in points.items()], axis=0)
    with np.errstate(over="ignore"):
        points = {x: v.astype(dtype).astype(float) for x, v in points.items()}
    keep &= inside(points, conditions_of(plan.filter))
    if not keep.any():
        checked_point(plan, [v[0] for v in points.values()])
    rows = np.unique(np.array([v[keep] for v in points.values()]), axis=1)
    return dict(zip(given, rows, strict=True))


def _spread(values: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    if len(values) != 2:
        return rng.permutation(np.resize(values, count))
    low, high = values
    if low * high > 0:
        logarithmic = np.geomspace(low, high, count - count // 3)
    else:  # crowd in on zero from both ends
        logarithmic = np.resize([low, high], count - count // 3) * np.geomspace(1e-9, 1, count - count // 3)
    return rng.permutation(np.append(np.linspace(low, high, count // 3), logarithmic).clip(low, high))


def _compare(plan: Plan, exact: list[Any], rounded: list[Any]) -> tuple[float, float, bool]:
    """Return the errors of the coefficients and of the gain at one point, and whether stability is lost."""
    if not np.isfinite(rounded).all():
        return math.inf, math.inf, False
    ctx = context(_BITS)
    worst, start = 0.0, 0
    filters: tuple[list[Any], list[Any]] = ([], [])
    for section in plan.sections:
        size = len(section.coefficients)
        true, ours = ([ctx.convert(v) for v in values[start : start + size]] for values in (exact, rounded))
        start += size
        for indices, floor in groups_of(section.coefficients, plan.digital):
            error = max(abs(true[i] - ours[i]) for i in indices)
            scale = max(floor, *(abs(true[i]) for i in indices))
            worst = max(worst, float(error / scale) if scale else math.inf if error else 0.0)
        for polys, values in zip(filters, (true, ours), strict=True):
            polys.append(_analog_form(plan, section, values))
    poles = [np.concatenate([np.roots(a) for _, a in polys]) for polys in filters]
    was_stable, is_stable = (all(_is_stable(a) for _, a in polys) for polys in filters)
    return worst, _gain_error(plan, filters, poles[0]), was_stable and not is_stable


def _analog_form(plan: Plan, section: Section, values: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    """Return a section in falling powers of s, or of (z - 1)/(z + 1), in which doubles lose nothing."""
    ctx = context(_BITS)
    if plan.digital:
        known = dict(zip(map(sp.Symbol, section.coefficients), values, strict=True))
        polys = [
            [_value(c, known) for c in poly] for poly in transfer_function(section.structure, section.order)
        ]
        n = section.order
        weights = [
            [
                sum((-1) ** j * math.comb(i, j) * math.comb(n - i, k - j) for j in range(k + 1))
                for i in range(n + 1)
            ]
            for k in range(n, -1, -1)
        ]
        polys = [[ctx.fdot(row, poly) for row in weights] for poly in polys]
    else:
        polys = [values[: len(section.b)], [1, *values[len(section.b) :]]]
    b, a = (np.array([complex(c) for c in poly]) for poly in polys)
    return b, a


def _value(polynomial: sp.Expr, known: dict[sp.Symbol, Any]) -> Any:
    if polynomial.is_Atom:
        return known[polynomial] if polynomial.is_Symbol else int(polynomial)
    parts = [_value(arg, known) for arg in polynomial.args]
    return (
        sum(parts) if polynomial.is_Add else math.prod(parts) if polynomial.is_Mul else parts[0] ** parts[1]
    )


def _is_stable(a: np.ndarray) -> bool:
    if len(a) <= 3 and not a.imag.any():
        return bool((a.real > 0).all() or (a.real < 0).all())
    return bool(a[0] != 0 and (np.roots(a).real < 0).all())


def _gain_error(plan: Plan, filters: tuple[list[Any], list[Any]], poles: np.ndarray) -> float:
    poles = poles[poles != 0] if poles.any() else np.array([-1.0])
    omega = np.geomspace(abs(poles).min() / 1e3, abs(poles).max() * 1e3, 120)
    beside = poles.imag[:, None] + abs(poles.real)[:, None] * np.array([-3, -1, 0, 1, 3])
    s = 1j * np.concatenate([omega, -omega, beside.ravel()])
    combine = np.sum if plan.parallel else np.prod
    with np.errstate(all="ignore"):
        true, ours = (
            abs(combine([np.polyval(b, s) / np.polyval(a, s) for b, a in f], axis=0)) for f in filters
        )
        counted = np.isfinite(true) & (true > _DEPTH * true[np.isfinite(true)].max(initial=0))
        error = abs(20 * np.log10(ours[counted] / true[counted]))
    return float(np.where(np.isnan(error), np.inf, error).max(initial=0))
