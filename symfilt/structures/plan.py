"""The plan of a filter: one list of well-conditioned assignments, which every target prints or runs."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from symfilt.algebra.polynomial import Poly, multiply
from symfilt.algebra.roots import ORIGIN
from symfilt.errors import NoClosedFormError, PrecisionWarning, SymfiltError
from symfilt.filters import DigitalFilter, Filter
from symfilt.filters.stage import Stage
from symfilt.formulas.conditioning import Conditioner, Group
from symfilt.formulas.evaluate import UnknownFunctionError, constant, to_sympy
from symfilt.formulas.naming import Step, assign, assign_in_radians
from symfilt.formulas.samples import sample
from symfilt.formulas.trees import children, length, nodes, rebuilt, replace, symbols_of
from symfilt.structures import ticks
from symfilt.structures.ticks import DIRECT, STRUCTURES, SVF, Formulas, Tick

Assignments = tuple[tuple[sp.Symbol, sp.Expr], ...]
Block = tuple[sp.Expr, Poly, Poly]  # gain, b, a

_TRUSTED = 300  # times the acceptable error, so about 1e-12


@dataclass(frozen=True)
class Section:
    """One recursion of a plan: its structure, and the steps that end in its coefficients."""

    structure: str
    order: int
    steps: tuple[Step, ...]
    coefficients: dict[str, Step]

    @property
    def b(self) -> list[sp.Expr]:
        return [step.symbol for name, step in self.coefficients.items() if name[0] == "b"]

    @property
    def a(self) -> list[sp.Expr]:
        return [sp.S.One, *(step.symbol for name, step in self.coefficients.items() if name[0] == "a")]

    def tick(self, symbols: Mapping[str, sp.Symbol]) -> Tick:
        """Return one sample's work, in `symbols` for the coefficients, without needless multiplications."""
        c: dict[str, sp.Expr] = dict(symbols)
        for name, step in self.coefficients.items():
            multiple, rest = step.formula.as_coeff_Mul()
            if step.exact in (0, 1, -1):
                c[name] = step.exact
            elif name[0] == "b" and rest == self.coefficients["b0"].symbol and abs(multiple) in (1, 2):
                c[name] = multiple * c["b0"]
        return ticks.tick(self.structure, self.order, c)


@dataclass(frozen=True)
class Plan:
    """Sections in cascade, or in parallel with their outputs added, and the steps that they share."""

    filter: Filter
    shared: tuple[Step, ...]
    sections: tuple[Section, ...]
    parallel: bool
    trusted: bool  # whether the formulas kept 12 digits wherever they were tried

    @property
    def digital(self) -> bool:
        return isinstance(self.filter, DigitalFilter)

    @property
    def is_biquads(self) -> bool:
        """Whether this is a cascade of sections of order 2 at most."""
        return not self.parallel and all(section.order <= 2 for section in self.sections)

    @cached_property
    def is_complex(self) -> bool:
        return any(formula.has(sp.I) for _, formula in self.code)

    @cached_property
    def conditions(self) -> tuple[sp.Basic, ...]:
        """The assumptions, with their constants folded."""
        return tuple(_folded(condition, {}) for condition in conditions_of(self.filter))

    @cached_property
    def code(self) -> Assignments:
        """All the steps as a machine runs them: constants are folded, and each is rounded only once."""
        outputs = {step.symbol for section in self.sections for step in section.coefficients.values()}
        known: dict[sp.Basic, sp.Basic] = {}
        assignments = []
        for step in (*self.shared, *(step for section in self.sections for step in section.steps)):
            formula = _folded(step.exact if step.is_constant else step.formula, known)
            if step.is_constant:
                known[step.symbol] = formula
            assignments.append((step.symbol, formula))
        return needed_for(outputs, assignments)

    def warn_if_unsplit(self) -> None:
        """Warn of a section above order 2, where state-variable sections were wanted."""
        if (order := max(section.order for section in self.sections)) > 2:
            warnings.warn(
                f"a factor of order {order} has no formula for its sections, so it runs in direct form, which may "
                "blow up in float or in a sweep; give the filter in factors, or its parameters as numbers",
                PrecisionWarning,
                stacklevel=3,
            )

    def code_of(self, steps: Iterable[Step]) -> Assignments:
        """Return the part of `code` that comes from `steps`."""
        formulas = self._formulas
        return tuple((step.symbol, formulas[step.symbol]) for step in steps if step.symbol in formulas)

    @cached_property
    def _formulas(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(self.code)

    def row(self, section: Section, size: int = 3) -> list[sp.Expr]:
        """Return b and then a of a direct-form section, each padded to `size` as SciPy pads them."""
        return _padded(section.b, size, self.digital) + _padded(section.a, size, self.digital)


def needed_for(outputs: Iterable[sp.Symbol], assignments: Sequence[tuple[sp.Symbol, sp.Expr]]) -> Assignments:
    """Return the assignments without those that no output depends on."""
    needed, kept = set(outputs), []
    for symbol, formula in reversed(assignments):
        if symbol in needed:
            needed |= symbols_of(formula)
            kept.append((symbol, formula))
    return tuple(reversed(kept))


def conditions_of(h: Filter) -> tuple[sp.Basic, ...]:
    """Return the assumptions that numeric code can check: those about the parameters alone."""
    whole = [sp.Eq(sp.floor(x, evaluate=False), x, evaluate=False) for x in h.parameters if x.is_integer]
    return (*(c for c in h.assumptions if symbols_of(c) <= set(h.parameters)), *whole)


def groups_of(names: Iterable[str], digital: bool) -> list[Group]:
    """Return the coefficients whose errors count against the largest of them: a numerator, a denominator."""
    # The coefficients of a polynomial in s have different units, so none is small beside another.
    kinds = [name[0] if digital and name[0] in "abm" else name for name in names]
    members = {one: [i for i, kind in enumerate(kinds) if kind == one] for one in kinds}
    return [Group(indices, 1.0 if kind == "a" else 0.0) for kind, indices in members.items()]


def exact_rows(h: Filter) -> list[sp.Expr] | None:
    """Return the entries of SciPy's rows for `h.sections()`, not conditioned; None if there are none."""
    digital, entries = isinstance(h, DigitalFilter), []
    try:
        for part in h.sections():
            ((gain, b, a),) = _from_stage(part.whole, h)
            entries += _padded([gain * c / a[0] for c in b], 3, digital) + _padded(
                [c / a[0] for c in a], 3, digital
            )
    except NoClosedFormError:
        return None
    return entries


def _padded(poly: list[sp.Expr], size: int, digital: bool) -> list[sp.Expr]:
    zeros = [sp.S.Zero] * (size - len(poly))
    return poly + zeros if digital else zeros + poly


def read_structure(h: Filter, structure: str | None) -> str | None:
    """Return `structure` if `h` can be asked for it."""
    if not isinstance(h, Filter):
        raise SymfiltError(
            f"an AnalogFilter or a DigitalFilter is needed, got {h!r:.60}; wrap the formula in one"
        )
    if structure is not None and structure not in STRUCTURES:
        raise SymfiltError(f"structure must be {' or '.join(STRUCTURES)}, got {structure!r:.40}")
    if structure == SVF and not isinstance(h, DigitalFilter):
        raise SymfiltError(
            "structure svf runs samples, but the filter is analog; discretize it with bilinear"
        )
    return structure


def make_plan(h: Filter, structure: str = DIRECT, *, cascade: bool = False, series: bool = True) -> Plan:
    """Return the plan of `h`. Under SVF, a section that has no such form stays in direct form.

    `cascade` asks for a cascade wherever one has formulas, even if parallel sections are more accurate.
    Without `series`, a section that would need Taylor series to keep its digits stays as it is, for reading.
    """
    # Equal filters may still differ in whether they remember being a sum.
    return _make_plan(h, structure, cascade, series, h.stages, h.summands)


@lru_cache(maxsize=64)
def _make_plan(h: Filter, structure: str, cascade: bool, series: bool, *_identity: object) -> Plan:
    blocks, parallel = _blocks(h, cascade)
    digital = isinstance(h, DigitalFilter)
    exprs = [c for gain, b, a in blocks for c in (gain, *b, *a)]
    try:
        points = sample(h.parameters, conditions_of(h), exprs, 64 if len(blocks) <= 12 else 24)
    except UnknownFunctionError:
        points = {}
    conditioner = Conditioner(points)
    formulas, trusted = [], True
    for gain, b, a in blocks:
        section = _state_variable(gain, b, a, conditioner) if structure == SVF else None
        section = section or _direct(gain, b, a)
        try:
            better, worst = conditioner.improve(tuple(section.values()), groups_of(section, digital))
        except UnknownFunctionError:
            better, worst = tuple(section.values()), np.inf
        if not series and _choices(better) > _choices(section.values()):
            better = tuple(section.values())
        formulas.append(dict(zip(section, better, strict=True)))
        trusted &= worst <= _TRUSTED
    shared, steps = (assign if digital else assign_in_radians)(formulas)
    sections = [
        _section(own, len(f), max(len(b), len(a)) - 1)
        for own, f, (_, b, a) in zip(steps, formulas, blocks, strict=True)
    ]
    return Plan(h, tuple(shared), tuple(sections), parallel, trusted)


def _choices(formulas: Iterable[sp.Expr]) -> int:
    """Count the distinct tests in formulas: a series comes with one of its own, for where it is used."""
    return len({case for node in nodes(formulas) if node.is_Piecewise for _, case in node.args} - {sp.true})


def _blocks(h: Filter, cascade: bool) -> tuple[list[Block], bool]:
    """Return the sections of `h`, and whether they are in parallel."""
    if isinstance(h, DigitalFilter) and h.whole.excess < 0:
        h.coefficients()  # which says that the filter is acausal, and what to do about it
    terms = h.summands if all(part.order <= 2 and part.whole.excess >= 0 for part in h.summands) else ()
    # The zeros of a sum of sampled modes, even where they have formulas, come from sums that cancel badly.
    sampled = h.order > 2 and any(symbols_of(x) and x.has(sp.exp) for x in h.whole.expressions())
    if cascade or not (terms and sampled):
        with suppress(NoClosedFormError):
            return [block for part in h.sections() for block in _from_stage(part.whole, h)], False
    if terms:
        return [block for part in terms for block in _from_stage(part.whole, h)], True
    blocks: list[Block] = []
    for stage in h.stages:
        try:
            parts = [part.whole for part in h.with_stages([stage]).sections()]
        except NoClosedFormError:
            parts = [stage]
        blocks += [block for part in parts for block in _from_stage(part, h)]
    return blocks, False


def _from_stage(stage: Stage, h: Filter) -> Iterator[Block]:
    digital = isinstance(h, DigitalFilter)
    top, bottom = (
        [f.coefficients for f in side if not (digital and f == ORIGIN)] for side in (stage.top, stage.bottom)
    )
    b = (sp.S.Zero,) * (stage.excess if digital else 0) + tuple(multiply(*top))
    # Poles that are known in pairs stay in pairs, even when the zeros do not split.
    denominators = bottom if stage.order > 2 and bottom else [multiply(*bottom)]
    for index, a in enumerate(denominators):
        gain, numerator = (sp.S.One, (sp.S.One,)) if index else (stage.gain, b)
        size = max(len(numerator), len(a)) if digital else 0
        yield gain, (*numerator, *[sp.S.Zero] * (size - len(numerator))), (*a, *[sp.S.Zero] * (size - len(a)))


def _direct(gain: sp.Expr, b: Poly, a: Poly) -> Formulas:
    norm = 1 / a[0]
    numerator = {f"b{i}": sp.Mul(gain, c, norm) for i, c in enumerate(b)}
    return numerator | {f"a{i}": c * norm for i, c in enumerate(a) if i}


def _state_variable(gain: sp.Expr, b: Poly, a: Poly, conditioner: Conditioner) -> Formulas | None:
    if len(a) not in (2, 3) or not any(a[1:]) or any(c.has(sp.I) for c in (gain, *b, *a)):
        return None
    formulas = ticks.state_variable(gain, b, a)
    if formulas is None:
        return None
    try:
        g = (
            conditioner.values(formulas["g"])
            if symbols_of(formulas["g"])
            else np.array([complex(constant(formulas["g"]))])
        )
    except SymfiltError:  # a pole at z = -1 that the algebra did not see
        return None
    if not ((g.imag == 0) & (g.real != 0)).any():  # or one beyond it
        return None
    if len(a) == 3 and (g.real < 0).sum() > len(g) / 2:
        formulas |= {name: -formulas[name] for name in ("g", "damping", "m1")}
    return formulas


def _section(steps: list[Step], count: int, order: int) -> Section:
    named = {step.symbol.name: step for step in steps[-count:]}
    if "g" not in named:
        return Section(DIRECT, order, tuple(steps), named)
    gains = ticks.integrator_gains({name: sp.Symbol(name) for name in named})
    for name, formula in gains.items():
        short, exact = ({sp.Symbol(n): step[i] for n, step in named.items()} for i in (0, 2))
        named[name] = Step(sp.Dummy(name), replace(formula, short), replace(formula, exact))
        steps.append(named[name])
    return Section(SVF, order, tuple(steps), {n: named[n] for n in ticks.coefficient_names(SVF, order)})


def _folded(expr: sp.Basic, known: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    """Return `expr` with each constant part as one number. Pi and small fractions read better as they are."""
    if expr in known:
        return known[expr]
    if isinstance(expr, sp.Expr) and not symbols_of(expr):
        return expr if expr is sp.pi or (expr.is_Rational and length(expr) <= 2) else to_sympy(constant(expr))
    if not children(expr):
        return expr
    folded = rebuilt(expr, [_folded(arg, known) for arg in expr.args])
    if folded.is_Mul and folded.args[0].is_Float:
        folded = sp.Mul(*(arg if symbols_of(arg) else to_sympy(constant(arg)) for arg in folded.args))
    return folded
