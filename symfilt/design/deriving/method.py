"""Sparks's method for any template: state what the response must do, solve, and choose the root."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symfilt.algebra.conditions import all_of
from symfilt.algebra.deadline import run_limited
from symfilt.algebra.parts import is_complex
from symfilt.algebra.polynomial import value_at
from symfilt.algebra.rational import reduce_fraction, tidy
from symfilt.algebra.signs import find_point, holds, is_zero, satisfiable
from symfilt.analysis.stability import stability_tests
from symfilt.design.deriving.conditions import translate
from symfilt.design.deriving.elimination import Branch, Move, factors, solve
from symfilt.design.deriving.forms import Coordinates
from symfilt.design.deriving.problem import Problem, natural_unknowns
from symfilt.design.deriving.results import Derivation, Line, Solution, as_text
from symfilt.errors import NoClosedFormError, SymfiltError, TimeLimitError
from symfilt.filters import Filter
from symfilt.filters.assumptions import substituted
from symfilt.filters.base import Assume
from symfilt.syntax import Value, to_text

Reason = tuple[str | sp.Basic, ...]


def derive(
    template: Filter | Value,
    conditions: Assume,
    *,
    unknowns: str | Iterable[str | sp.Symbol],
    assume: Assume = (),
    timeout: float = 60,
) -> Derivation:
    """Solve for the `unknowns` in `template` that meet `conditions`, keeping what is real, stable and proved.

    Conditions are equations in `response(w)`, `gain(w)`, `gain_db(w)`, `phase(w)` (modulo 2*pi),
    `group_delay(w)` and their derivatives, and inequalities. `assume` speaks of the other symbols.

    >>> d = derive("g/(1 - a/z)", ["gain(0) = 1", "gain(wc)^2 = 1/2", "g > 0"], unknowns="g, a", assume="0 < wc < pi")
    >>> d.values["a"]
    -sqrt((1 - cos(wc))*(3 - cos(wc))) - cos(wc) + 2
    """
    problem = Problem.read(template, conditions, unknowns, assume)
    if not isinstance(timeout, int | float) or not timeout > 0:
        raise SymfiltError(f"timeout must be a positive number of seconds, got {timeout!r:.40}")
    try:
        return run_limited(lambda: _Method(problem).run(), timeout)
    except TimeLimitError:
        raise TimeLimitError(
            f"the derivation did not finish within its time limit of {timeout} s; raise timeout, "
            "give some parameters numbers, or build a condition into the template"
        ) from None


@dataclass
class _Candidate:
    branch: Branch
    inner: dict[sp.Symbol, sp.Expr]  # in the solver's coordinates
    values: dict[sp.Symbol, sp.Expr]
    valid: sp.Basic = sp.false
    rejected: Reason = ()


class _Method:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.assumptions = problem, problem.assumptions
        self.change = natural_unknowns(problem)
        self.translations = [
            translate(c, problem.template, set(problem.unknowns)) for c in problem.conditions
        ]
        parts = [e for t in self.translations for e in (*t.zeros, *t.divisors)]
        self.space = Coordinates(parts or [sp.S.Zero], problem.unknowns, self.assumptions)
        self.stability = stability_tests(problem.template, cancel=False)

    def _inward(self, expr: sp.Expr) -> sp.Expr:
        return self.space.inward(expr).xreplace(self.change.old)

    def run(self) -> Derivation:
        space, problem = self.space, self.problem
        sought = [
            space.tangents[space.unknown_angles[x]] if x in space.unknown_angles else x
            for x in problem.unknowns
            if x not in self.change.old
        ]
        divisors = {f for t in self.translations for d in t.divisors for f in factors(self._inward(d))}
        divisors |= {f for value in self.change.old.values() for f in factors(sp.denom(value))}
        divisors |= {f for x in space.tangents.values() for f in factors(1 + x**2)}
        equations = tuple(self._inward(e) for t in self.translations for e in t.zeros)
        start = Branch(equations, (*sought, *self.change.new), frozenset(divisors))
        candidates = [self._judged(branch) for branch in solve(start) if branch.equations != (1,)]
        kept = self._distinct([c for c in candidates if not c.rejected])
        steps = tuple(self._steps(candidates))
        if not kept:
            tried = f"\n{as_text(steps)}" if candidates else ""
            raise SymfiltError(
                f"no real, stable filter of this form meets the conditions; relax one, or add an unknown{tried}"
            )
        solutions = tuple(
            Solution({x.name: c.values[x] for x in problem.unknowns}, self._filter(c), c.valid) for c in kept
        )
        return Derivation(solutions, steps, self._hint(kept))

    def _filter(self, candidate: _Candidate) -> Filter:
        template = self.problem.template
        stages = (
            stage.mapped(lambda e: e.xreplace(candidate.values), keep_roots=False)
            for stage in template.stages
        )
        return template.assemble(stages, template.fs, (*self.assumptions, *sp.And.make_args(candidate.valid)))

    def _candidate(self, branch: Branch) -> _Candidate:
        """Substitute the moves back, last first."""
        space = self.space
        inner: dict[sp.Symbol, sp.Expr] = {}
        outer: dict[sp.Symbol, sp.Expr] = {}
        for x, value in (*((m.unknown, m.value) for m in reversed(branch.moves)), *self.change.old.items()):
            inner[x] = reduce_fraction(value.xreplace(inner))
            later = value.free_symbols & outer.keys()
            by_hand = (
                [space.in_cosines(value).xreplace({space.outward(y): outer[y] for y in later})]
                if later
                else []
            )
            outer[x] = space.written(inner[x], by_hand)
        for x, angle in space.unknown_angles.items():
            t = space.tangents[angle]
            outer[x] = 2 * sp.atan(outer[t]) / angle.diff(x) if t in outer else x
        return _Candidate(branch, inner, {x: outer.get(x, x) for x in self.problem.unknowns})

    def _judged(self, branch: Branch) -> _Candidate:
        left = [self.space.in_cosines(e) for e in branch.equations]
        if left and not any(e.has(*branch.unknowns) for e in branch.equations if branch.unknowns):
            if not is_zero(left[0], self.assumptions):
                needs = sp.Eq(sp.numer(left[0]), 0, evaluate=False)
                return _Candidate(
                    branch,
                    {},
                    {},
                    rejected=("the conditions also need ", needs)
                    if needs.free_symbols
                    else ("the other conditions contradict it",),
                )
        try:
            candidate = self._candidate(branch)
        except ZeroDivisionError:
            return _Candidate(branch, {}, {}, rejected=("it divides by zero",))
        self._admit(candidate)
        if candidate.rejected:
            return candidate
        if branch.unknowns:
            free = [x.name for x, value in candidate.values.items() if value == x] or [
                x.name for x in self.problem.unknowns
            ]
            raise SymfiltError(
                f"too few conditions: they leave {len(branch.unknowns) - len(branch.equations) or 1} of the unknowns free ({', '.join(free)}); "
                "add an equation, or take a name out of unknowns"
            )
        self._prove(candidate)
        return candidate

    def _tests(self, candidate: _Candidate) -> Iterator[tuple[Reason, list[sp.Basic]]]:
        """Yield each reason to reject, with the relations that rule it out."""
        values = candidate.values
        powers = sorted(
            {p for v in values.values() for p in v.atoms(sp.Pow)},
            key=lambda p: (sp.count_ops(p), sp.default_sort_key(p)),
        )
        real = [sp.Ge(p.base, 0, evaluate=False) for p in powers if p.exp.is_Rational and p.exp.q % 2 == 0]
        yield ("not real",), [sp.false] if any(map(is_complex, values.values())) else real
        yield ("it divides by zero",), [sp.Ne(p.base, 0, evaluate=False) for p in powers if p.exp.is_negative]
        yield ("unstable",), [substituted(test, values) for test in self.stability]
        for t in sorted(self.translations, key=lambda t: bool(t.zeros)):
            reason = ("a false root of " if t.zeros else "it breaks ", t.condition)
            yield reason, [substituted(guard, values) for guard in t.guards]
        for x in self.space.unknown_angles:
            yield (
                ("a negative angle",),
                [sp.Ge(candidate.values[x], 0, evaluate=False)] * (x not in self.problem.template.parameters),
            )
        divisors = dict.fromkeys(f for t in self.translations for d in t.divisors for f in factors(d))
        known = (*self.assumptions, *self.stability)
        risky = [d for d in divisors if not holds(sp.Ne(d, 0, evaluate=False), known, timeout=0.3)]
        yield (
            ("a condition is undefined there",),
            [sp.Ne(d.xreplace(values), 0, evaluate=False) for d in risky],
        )

    def _admit(self, candidate: _Candidate) -> None:
        """Work out where the candidate is valid, or why it is nowhere."""
        valid: sp.Basic = sp.true
        for reason, relations in self._tests(candidate):
            known = (*self.assumptions, *sp.And.make_args(valid))
            more = sp.false if any(r.has(sp.nan, sp.zoo) for r in relations) else all_of(relations, known)
            if more == sp.false or (more != sp.true and satisfiable((*known, more)) is False):
                candidate.rejected = reason
                return
            if more != sp.true:
                valid = all_of([*sp.And.make_args(valid), more], self.assumptions)
                if any(isinstance(part, sp.Eq) for part in sp.And.make_args(valid)):
                    candidate.rejected = (*reason, ", unless ", valid)
                    return
        candidate.valid = valid

    def _prove(self, candidate: _Candidate) -> None:
        """Put the final formulas into each condition's equations, which must vanish identically."""
        known = (*self.assumptions, *sp.And.make_args(candidate.valid))
        for t in self.translations:
            for equation in t.zeros:
                if self.space.unknown_angles:
                    residue = self.space.outward(
                        reduce_fraction(self.space.inward(equation).xreplace(candidate.inner))
                    )
                else:
                    residue = equation.xreplace(candidate.values)
                truth = is_zero(residue, known)
                if truth is None and (point := find_point(known)) is not None:
                    truth = False if is_zero(residue.xreplace(point)) is False else None
                if truth is False:
                    candidate.rejected = ("a false root of ", t.condition)
                    return
                if truth is None:
                    raise NoClosedFormError(
                        f"a solution was found, but it could not be proved to meet {to_text(t.condition)}, "
                        "so it is withheld; add assumptions, or give some parameters numbers"
                    )

    def _distinct(self, kept: Sequence[_Candidate]) -> list[_Candidate]:
        distinct: list[_Candidate] = []
        for c in kept:
            if any(c.valid == d.valid and self._filter(c) == self._filter(d) for d in distinct):
                c.rejected = ("the same filter as an earlier one",)
            else:
                distinct.append(c)
        return distinct

    def _hint(self, kept: Sequence[_Candidate]) -> str:
        """Suggest a condition that one solution meets and another does not, at a sample point."""
        if len(kept) < 2:
            return ""
        point = find_point((*self.assumptions, *(c.valid for c in kept))) or {}
        for x in self.problem.unknowns:
            sizes = [c.values[x].xreplace(point).evalf() for c in kept]
            if all(size.is_comparable for size in sizes):
                if len({bool(size > 0) for size in sizes}) > 1:
                    return f", such as {x} > 0"
                if len({bool(abs(size) <= 1) for size in sizes}) > 1:
                    return f", such as -1 <= {x} <= 1"
        x = max(self.problem.unknowns, key=lambda x: len({c.values[x] for c in kept}))
        return f", such as a bound on {x}"

    def _equation(self, poly: Sequence[sp.Expr], x: sp.Expr) -> sp.Basic:
        """Write a polynomial equation with short coefficients."""
        scaled = [self.space.in_cosines(c / poly[0]) for c in poly]
        below = sp.lcm([sp.denom(c) for c in scaled])
        return sp.Eq(value_at([tidy(c * below) for c in scaled], self.space.outward(x)), 0, evaluate=False)

    def _steps(self, candidates: Sequence[_Candidate]) -> Iterator[Line]:
        space, template = self.space, self.problem.template
        yield 0, ("Template: ", sp.Eq(sp.Function("H")(template.variable), template.expr, evaluate=False))
        yield 0, ("Equations:",)
        for t in self.translations:
            for equation in t.zeros:
                yield 1, (t.condition, "  gives  ", sp.Eq(tidy(equation), 0, evaluate=False))
        for x, value in self.change.old.items():
            yield 0, ("Write ", sp.Eq(x, value, evaluate=False))
        shown: tuple[Move, ...] = ()
        for c in candidates:
            moves = c.branch.moves
            start = next(
                (i for i, (a, b) in enumerate(zip(moves, shown, strict=False)) if a != b),
                min(len(moves), len(shown)),
            )
            for depth, move in enumerate(moves[start:], start):
                again = depth == start < len(shown) and shown[depth].equation == move.equation
                root = len(move.equation) > 2
                if root and not again:
                    yield depth, ("Solve ", self._equation(move.equation, move.unknown))
                value = space.written(reduce_fraction(move.value)) if root else space.in_cosines(move.value)
                yield (
                    depth,
                    ("Root " if root else "Take ", sp.Eq(space.outward(move.unknown), value, evaluate=False)),
                )
            shown = moves
            yield (
                len(moves),
                ("rejected: ", *c.rejected) if c.rejected else ("kept: real, stable and proved",),
            )
        for c in (c for c in candidates if not c.rejected):
            yield 0, ("Solution",) if c.valid == sp.true else ("Solution, where ", c.valid)
            yield from ((1, (sp.Eq(x, value, evaluate=False),)) for x, value in c.values.items())
