"""Proof that a condition holds wherever it is defined and its assumptions hold."""

import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import TypeVar

import sympy as sp

from symfilt.algebra.angles import function_of
from symfilt.algebra.definitions import definition
from symfilt.algebra.rational import Ring, rational_gcd
from symfilt.algebra.reals import smt
from symfilt.algebra.reals.model import Memory, Model, RefinedError, UnsupportedError
from symfilt.algebra.reals.smt import both, either
from symfilt.algebra.reals.theory import BARE, RICH, Angle
from symfilt.algebra.reals.values import Complex
from symfilt.algebra.symbols import declared, substituted

T = TypeVar("T")
Conditions = Sequence[sp.Basic]

NORMAL_FORM = "the difference of the sides reduces to zero"
SQUARING = "the sides have equal squares and the same sign"
SQUARES_IN_ORDER = "the sides are not negative, and Z3 shows that their squares are in this order"
SAME_DIRECTION = "both angles point the same way, and differ by less than a turn"
WHOLE_TURNS = "the difference, as an angle, is a whole number of turns"
EXPONENTIALS = "the exponentials of the sides are equal"
COMMON_FACTOR = "the difference of the sides has a factor that the assumptions make zero"
FACTORS = "the difference of the sides is a product of squares and of factors whose signs Z3 proves"
DECISION = "Z3's decision procedure for real polynomials shows that no counterexample exists"

_FINE_ANGLE = 24
_DEFINED_BY_CASES = (sp.sign, sp.Heaviside, sp.KroneckerDelta, sp.sinc, sp.acot, sp.acoth)
_OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


class Congruence(sp.logic.boolalg.BooleanFunction):
    """Congruence(gap, m): the real number gap is a whole multiple of m."""

    def __new__(cls, gap: sp.Expr, modulus: sp.Expr) -> "Congruence":
        return sp.Basic.__new__(cls, gap, modulus)


def opposite(condition: sp.Basic) -> sp.Basic:
    """Return the negation, for sides that are real."""
    if condition.is_Relational:
        return sp.Rel(*condition.args, _OPPOSITE[condition.rel_op], evaluate=False)
    if isinstance(condition, sp.And | sp.Or):
        return (sp.Or if isinstance(condition, sp.And) else sp.And)(*map(opposite, condition.args))
    return condition.args[0] if isinstance(condition, sp.Not) else sp.Not(condition)


def prove(
    goal: sp.Basic, assumptions: Conditions, seconds: float, *, lenient: bool = False
) -> set[str] | None:
    """Return the arguments that prove `goal`, or None. Z3 gets `seconds` for each question.

    `lenient` takes the radicals of a single relation to be real, as they are in a filter's coefficients.
    """
    if goal == sp.true:
        return set()
    if steps := {f: definition(f) for c in (goal, *assumptions) for f in c.atoms(*_DEFINED_BY_CASES)}:
        goal, *assumptions = (substituted(c, steps) for c in (goal, *assumptions))
    parts: list[tuple[sp.Basic, Conditions]] = (
        [(part, assumptions) for part in goal.args]
        if isinstance(goal, sp.And)
        else list(_cases(goal, assumptions))
    )
    if not parts:
        return _attempt(goal, assumptions, seconds, lenient)
    arguments: set[str] = set()
    for part, known in parts:
        found = prove(part, known, seconds, lenient=lenient)
        if found is None and known is not assumptions and part != sp.false:  # the case may never arise
            found = prove(sp.false, known, seconds / 4, lenient=lenient)
        if found is None:
            return None
        arguments |= found
    return arguments


def _cases(goal: sp.Basic, assumptions: Conditions) -> Iterator[tuple[sp.Basic, Conditions]]:
    """Yield simpler problems: the two sides of a Piecewise's first case."""
    pieces = [p for c in (goal, *assumptions) for p in sorted(c.atoms(sp.Piecewise), key=sp.default_sort_key)]
    if pieces:
        case = next(p.args[0].cond for p in pieces if not p.args[0].cond.has(sp.Piecewise))
        alike = [p for p in pieces if p.args[0].cond == case]
        taken = {p: p.args[0].expr for p in alike}
        yield substituted(goal, taken), [case, *(substituted(c, taken) for c in assumptions)]
        if all(len(p.args) > 1 for p in alike):
            rest = {p: sp.Piecewise(*p.args[1:]) for p in alike}
            yield (
                substituted(goal, rest),
                [sp.Not(case, evaluate=False), *(substituted(c, rest) for c in assumptions)],
            )
        else:  # with no further case it has no value, which must not happen
            yield (
                sp.false,
                [sp.Not(case, evaluate=False), *(c for c in assumptions if not c.has(sp.Piecewise))],
            )


def with_model(work: Callable[[Model], T], *, exact: bool) -> T:
    """Run `work` on a fresh model, again whenever that finds it needs a finer base angle."""
    memory = Memory()
    while True:
        try:
            return work(Model(memory, exact=exact))
        except RefinedError:
            continue


def _attempt(goal: sp.Basic, assumptions: Conditions, seconds: float, lenient: bool) -> set[str] | None:
    equation = isinstance(goal, sp.Eq | Congruence)
    if isinstance(goal, sp.Eq) and is_plain_identity(goal):
        return {NORMAL_FORM}
    if equation and not lenient and (found := _for_nearby_angles(goal, assumptions, seconds)):
        return {found}
    for exact in (True,) if equation else (False,) if lenient or goal == sp.false else (False, True):
        try:
            found = with_model(
                lambda model: Proof(model, goal, assumptions, seconds, lenient).run(), exact=exact
            )
        except (UnsupportedError, ZeroDivisionError):
            found = None
        if found:
            return {found}
        if not goal.has(sp.Function, sp.Pow):
            break
    return None


def _for_nearby_angles(goal: sp.Basic, assumptions: Conditions, seconds: float) -> str | None:
    """Prove an equation in tan(pi/48) and the like with a symbol for the angle, which has no high degree."""
    functions = (f for f in goal.atoms(sp.sin, sp.cos, sp.tan) if f.is_number)
    turns = {f: turn for f in functions if (turn := f.args[0] / sp.pi).is_Rational}
    if not turns or (step := rational_gcd(turns.values())).q < _FINE_ANGLE:
        return None
    angle = sp.Dummy("angle", positive=True)
    general = substituted(goal, {f: function_of(f)(turn / step * angle) for f, turn in turns.items()})
    near = [*assumptions, angle > sp.pi * step * 63 / 64, angle < sp.pi * step * 65 / 64]
    try:
        return with_model(lambda model: Proof(model, general, near, seconds / 8, False).run(), exact=True)
    except (UnsupportedError, ZeroDivisionError):
        return None


def is_plain_identity(goal: sp.Eq) -> bool:
    """Try the cheapest argument, which holds for complex values too: every function is its own generator."""
    gap = goal.lhs - goal.rhs
    if gap.has(sp.nan, sp.zoo) or sp.count_ops(gap) > 200:
        return False
    ring = Ring([gap])
    top, bottom = ring.fraction(gap)
    return not ring.reduced(top) and bool(ring.reduced(bottom))


class Proof:
    """One goal and its assumptions in one model."""

    def __init__(
        self, model: Model, goal: sp.Basic, assumptions: Conditions, seconds: float, lenient: bool
    ) -> None:
        self.model, self.theory, self.goal, self.seconds = model, model.theory, goal, seconds
        self.rich = not lenient and goal != sp.false
        symbols = sorted(
            set().union(*(c.free_symbols for c in (goal, *assumptions))), key=sp.default_sort_key
        )
        given = [*declared(symbols), *(part for c in assumptions for part in sp.And.make_args(c))]
        if lenient:
            single = [c for c in (goal, *given) if c.is_Relational]
            model.real_radicands = {
                p.base
                for c in single
                for p in c.atoms(sp.Pow)
                if not p.exp.is_Integer and p.base.free_symbols
            }
        self._equations: list[str] = []
        self.zeros: list[sp.Expr] = []  # polynomials that an assumption sets to zero
        for condition in sorted(given, key=lambda c: len(c.atoms(sp.Function, sp.Pow))):
            try:
                self._assume(formula := self.formula(condition), defined=condition.is_Relational)
                if isinstance(condition, sp.Eq):
                    self._equations.append(formula)
                    left, right = map(model, condition.args)
                    normal = (self.theory.normal(a - b) for a, b in zip(left, right, strict=True))
                    self.zeros += [ring.expr(top) for ring, top, _ in normal if top]
            except (
                UnsupportedError,
                ZeroDivisionError,
            ):  # one assumption fewer makes the claim only stronger
                model.divisors.clear()
        relations = [c for c in (goal, *given) if c.is_Relational]
        self._bounds = [r for r in relations if len(r.free_symbols) == 1 and not r.has(sp.Function, sp.Pow)]

    def _assume(self, formula: str = smt.TRUE, *, defined: bool = True) -> None:
        """Add a hypothesis, and if `defined`, that what has just been translated has a value."""
        divisors = [x for x in dict.fromkeys(self.model.divisors) if defined and x.free_symbols]
        self.model.divisors.clear()
        self.theory.hypotheses += [formula] * (formula != smt.TRUE) + [
            self.theory.atom(x, "!=") for x in divisors
        ]

    def formula(self, condition: sp.Basic, *, fails: bool = False) -> str:
        """Return the formula that `condition` holds, or that it `fails`. An order needs real sides."""
        if condition in (sp.true, sp.false):
            return smt.TRUE if bool(condition) != fails else smt.FALSE
        if isinstance(condition, sp.Not):
            return self.formula(condition.args[0], fails=not fails)
        if isinstance(condition, sp.And | sp.Or):
            join = both if isinstance(condition, sp.And) != fails else either
            return join(*(self.formula(part, fails=fails) for part in condition.args))
        if not condition.is_Relational:
            raise UnsupportedError(condition.func.__name__)
        if (linear := self._without_bars(condition)) is not None:
            return self.formula(linear, fails=fails)
        left, right = map(self.model, condition.args)
        op = condition.rel_op
        if op == "!=":
            op, fails = "==", not fails
        real = [left.im - right.im] if op == "==" else [left.im, right.im]
        tests = [(left.re - right.re, op), *((x, "==") for x in real if x != 0)]
        atoms = (
            self.theory.atom(self.theory.reduced(x), _OPPOSITE[test] if fails else test) for x, test in tests
        )
        return (either if fails else both)(*atoms)

    def _without_bars(self, relation: sp.Basic) -> sp.Basic | None:
        """Return |u| < c as u < c and -u < c, and so on, which the solver finds much easier."""
        if relation.rel_op in ("==", "!="):
            return None
        for side, join in ((relation.lts, sp.And), (relation.gts, sp.Or)):
            if isinstance(side, sp.Abs) and self.model(u := side.args[0]).im == 0:
                return join(
                    *(
                        relation.func(*(x if arg == side else arg for arg in relation.args), evaluate=False)
                        for x in (u, -u)
                    )
                )
        return None

    def run(self) -> str | None:
        goal = self.goal
        if isinstance(goal, Congruence):
            gap, turns = self.model(goal.args[0]), self.model(2 * sp.pi / goal.args[1]).re
            self._assume()
            return WHOLE_TURNS if self._zero(gap.im) and self._whole_turns(gap.re * turns) else None
        if isinstance(goal, sp.Eq):
            left, right = map(self.model, goal.args)
            self._assume()
            real = self._zero(left.re - right.re)
            imaginary = real and self._zero(left.im - right.im)
            return imaginary and (real if imaginary == NORMAL_FORM else imaginary)
        failure = self.formula(goal, fails=True)
        if goal == sp.false:  # the assumptions themselves must be impossible
            failure = both(*self.theory.hypotheses)
        self._assume()
        if goal.is_Relational:
            if self._squares_in_order(goal):
                return SQUARES_IN_ORDER
            left, right = map(self.model, goal.args)
            if left.im == right.im == 0 and self._by_factors(left.re - right.re, goal.rel_op):
                return FACTORS
        return DECISION if self._excluded(failure) else None

    def _squares_in_order(self, relation: sp.Basic) -> bool:
        """Compare two roots by their squares, in which the radicals are gone."""
        theory, (left, right) = self.theory, map(self.model, relation.args)
        roots = [g for g, meaning in theory.meanings.items() if meaning.is_Pow and meaning.free_symbols]
        gap = left.re - right.re
        if left.im != 0 or right.im != 0 or sum(map(gap.has, roots)) < 2:
            return False
        squares = theory.reduced(left.re**2 - right.re**2)
        if squares.has(*roots) or not theory.sign(left.re) == theory.sign(right.re) == 1:
            return False
        return self._excluded(theory.atom(squares, _OPPOSITE[relation.rel_op]))

    def _by_factors(self, gap: sp.Expr, op: str) -> bool:
        """Prove gap <= 0 or gap >= 0 from its factors, since a square among them is what Z3 finds hard."""
        if not self.model.exact or op not in ("<=", ">="):
            return False
        content, factors = self.model.factors(gap if op == ">=" else -gap)
        signs = [sp.sign(content), *(self.theory.sign(f) for f, k in factors if k % 2)]
        return None not in signs and bool(sp.Mul(*signs) >= 0)

    def _excluded(self, formula: str) -> bool:
        """Ask Z3, first with little to go on, since that is quick and often enough."""
        theory = self.theory
        if not (theory.angles or theory.exponentials):
            return theory.excludes(formula, self.seconds)
        if theory.excludes(formula, self.seconds / 4, BARE) or theory.excludes(formula, self.seconds):
            return True
        return (self._landmarks() and theory.excludes(formula, self.seconds)) or (
            self.rich and theory.excludes(formula, self.seconds, RICH)
        )

    def _landmarks(self) -> bool:
        """Add each angle's value at the numeric bounds on its symbol, so that the two can be compared."""
        theory, before = self.theory, len(self.theory.angles)
        for bound in self._bounds:
            (x,) = bound.free_symbols
            gap = bound.lhs - bound.rhs
            if (slope := gap.diff(x)).is_number and slope != 0:
                at = {self.model(x).re: self.model(-gap.xreplace({x: 0}) / slope).re}
                for value in [
                    a.value.xreplace(at) for a in theory.angles.values() if a.unit and a.value.has(*at)
                ]:
                    if not value.free_symbols and value.is_finite and not (2 * value / sp.pi).is_Integer:
                        theory.angles[value] = Angle(value, *self.model.turn(value), unit=True)
        return len(theory.angles) > before

    def _zero(self, x: sp.Expr) -> str | None:
        """Return the argument that a real value is zero."""
        ring, top, _ = self.theory.normal(x)
        if not top:
            return NORMAL_FORM
        x = ring.expr(top)
        if (total := self._linear_in(x, self.model.arguments)) is not None and self._whole_turns(total):
            beyond = either(
                self.theory.atom(total - 2 * sp.pi, ">="), self.theory.atom(total + 2 * sp.pi, "<=")
            )
            if self._excluded(beyond):
                return SAME_DIRECTION
        variable = {g: value for g, value in self.model.logarithms.items() if value.free_symbols}
        if (total := self._linear_in(x, variable)) is not None:
            raised = self.model.exp(total)
            if not raised.has(*variable) and self._zero(raised - 1):
                return EXPONENTIALS
        if any(self._by_factor(x, zero) for zero in self.zeros):
            return COMMON_FACTOR
        if not self.zeros and self._by_squaring(x):
            return SQUARING
        return DECISION if self._excluded(self.theory.atom(x, "!=")) else None

    def _by_factor(self, x: sp.Expr, zero: sp.Expr) -> bool:
        """If zero = d*k and d divides x, then x is zero unless k is."""
        ring = Ring([x, zero])
        shared, k, _ = ring.fraction(zero)[0].cofactors(ring.fraction(x)[0])
        if shared.is_ground:
            return False
        # Each factor of k is first tried by itself, without the equations, which are what makes Z3 slow.
        rest = [h for h in self.theory.hypotheses if h not in self._equations]
        for case in (self.theory.atom(ring.expr(f), "==") for f, _ in k.factor_list()[1]):
            alone = smt.check(self.theory.problem(case, BARE, rest), self.seconds / 4) is False
            if not (alone or self._excluded(both(case, self.theory.atom(x, "!=")))):
                return False
        return True

    def _by_squaring(self, x: sp.Expr) -> bool:
        """a + b*r is zero, for r >= 0, if a^2 = b^2*r^2 and a*b <= 0."""
        roots = [
            g
            for g, (degree, _) in self.theory.relations.items()
            if degree == 2 and self.theory.meanings[g].func in (sp.Pow, sp.Abs)
        ]
        for r in [g for g in roots if x.has(g)][-1:]:
            a, b = x.xreplace({r: 0}), x.diff(r)
            if a != 0 and self._zero(a**2 - b**2 * r**2):
                if {self.theory.sign(a), self.theory.sign(b)} == {1, -1}:
                    return True
                return self._excluded(
                    either(*(both(self.theory.atom(a, op), self.theory.atom(b, op)) for op in "<>"))
                )
        return False

    def _linear_in(self, x: sp.Expr, generators: Collection[sp.Symbol]) -> sp.Expr | None:
        """Return a non-zero constant times `x` in which `generators` have whole coefficients, if there is one."""
        weights = [x.diff(g) for g in generators if x.has(g)]
        if not weights or any(w.has(*generators) for w in weights):
            return None
        ratios = [self.theory.reduced(w / weights[0]) for w in weights]
        if not all(r.is_Rational for r in ratios):
            return None
        if weights[0].free_symbols and not self.theory.excludes(
            self.theory.atom(weights[0], "=="), self.seconds
        ):
            return None
        return self.theory.reduced(x / weights[0] * math.lcm(*(r.q for r in ratios)))

    def _whole_turns(self, angle: sp.Expr) -> bool:
        """Say whether `angle` is proved to be a multiple of 2*pi: its direction is the positive real axis."""
        angle, vector = self.theory.reduced(angle), Complex(sp.S.One)
        for g, (x, y) in list(self.model.arguments.items()):
            if (k := self.theory.reduced(angle.diff(g))).is_Integer and k:
                vector = Complex(
                    *map(self.theory.reduced, vector.times(Complex(x, y * sp.sign(k)).power(abs(int(k)))))
                )
                angle = self.theory.reduced(angle - k * g)
        x, y = map(self.theory.reduced, vector.times(self.model.turn(angle)))
        return bool(self._zero(y)) and self._excluded(self.theory.atom(x, "<"))
