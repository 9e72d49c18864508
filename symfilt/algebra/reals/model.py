"""Elementary functions, with principal values, as rational functions of real generators."""

from collections.abc import Hashable, Iterator

import sympy as sp

from symfilt.algebra.angles import function_of
from symfilt.algebra.definitions import definition
from symfilt.algebra.exact import exact
from symfilt.algebra.intervals import ZERO, Evaluator, UnsureError
from symfilt.algebra.rational import rational_gcd
from symfilt.algebra.reals.smt import both, either
from symfilt.algebra.reals.theory import Angle, Theory
from symfilt.algebra.reals.values import (
    Complex,
    is_long_number,
    minimal_polynomial,
    needs_a_generator,
    prime_powers,
)

_HIGHEST_MULTIPLE = 48
_HIGHEST_ROOT = 24
_MOST_TERMS_TO_FACTOR = 150
_ZERO, _ONE = sp.S.Zero, sp.S.One


class UnsupportedError(Exception):
    """The expression uses something that has no exact model."""


class RefinedError(Exception):
    """A smaller base angle or exponent is needed, so the model must be built again."""


class Memory:
    """What survives when a model is built again: its generators, and the step of each kind of angle."""

    def __init__(self) -> None:
        self.generators: dict[Hashable, sp.Symbol] = {}
        self.steps: dict[tuple[str, sp.Expr], list[sp.Rational]] = {}


class Model:
    """Translates expressions. With `exact`, radicals are split into their factors and held constants opened."""

    def __init__(self, memory: Memory, *, exact: bool) -> None:
        self.theory = Theory(memory.generators)
        self.exact = exact
        self.divisors: list[sp.Expr] = []  # real values that are zero where something is undefined
        self.real_radicands: set[sp.Expr] = set()  # taken to be non-negative without proof
        self.arguments: dict[sp.Symbol, Complex] = {}  # generator = arg(value)
        self.logarithms: dict[sp.Symbol, sp.Expr] = {}  # generator = log(value)
        self._exponents: dict[sp.Symbol, sp.Expr] = {}  # generator = exp(value)
        self._steps = memory.steps
        self._known: dict[sp.Expr, Complex] = {}

    def __call__(self, expr: sp.Expr) -> Complex:
        if expr not in self._known:
            self._known[expr] = self._translate(expr)
        return self._known[expr]

    def _translate(self, e: sp.Expr) -> Complex:
        if e.is_Rational or e is sp.pi:
            return Complex(e)
        if e.is_Float:
            return Complex(exact(e))
        if e.is_Symbol:
            return Complex(self.theory.generator(e)[0])
        if e is sp.I:
            return Complex(_ZERO, _ONE)
        if not self.exact and is_long_number(e):
            return self._number(e)
        if e.is_Add or e.is_Mul:
            total, *others = map(self, e.args)
            for other in others:
                total = total.plus(other) if e.is_Add else total.times(other)
            return total
        if e.is_Pow:
            return self._power(e)
        if e is sp.E:
            return Complex(self.exp(_ONE))
        if getattr(e, "is_indexed_root", False) or (hasattr(e, "exact_value") and not self.exact):
            return self._number(e)
        if e.is_Function and e.args and (value := self._function(e)) is not None:
            return value
        written_out = definition(e)
        if written_out is None:
            raise UnsupportedError(e.func.__name__)
        return self(written_out)

    def _number(self, e: sp.Expr) -> Complex:
        """Return a number known by its enclosure; a numbered root also meets its equation."""
        try:
            real = Evaluator({}, 64)(e).im == ZERO
        except UnsureError:
            raise UnsupportedError("a root with no formula") from None
        parts = [self.theory.generator((f, e), f(e, evaluate=False))[0] for f in (sp.re, sp.im)[: 2 - real]]
        root = Complex(*parts)
        if e.is_Function and self.exact:
            value = Complex(_ZERO)
            for c in e.args[1:]:
                value = value.times(root).plus(self(c))
            self.theory.fact(root.re, both(*(self.theory.atom(part, "==") for part in value)))
        return root

    def _function(self, e: sp.Expr) -> Complex | None:
        f = function_of(e)
        if f is sp.atan2:
            y, x = map(self, e.args)
            return Complex(self.arg(Complex(x.re, y.re))) if self._is_real(x) and self._is_real(y) else None
        if len(e.args) > 1 or f not in _DIRECT:
            return None
        u = self(e.args[0])
        if f in (sp.re, sp.im, sp.conjugate):
            return Complex(u.re, -u.im) if f is sp.conjugate else Complex(u[f is sp.im])
        if f is sp.Abs:
            return Complex(self._size(u))
        if f is sp.arg:
            return Complex(self.arg(u))
        if f is sp.log:
            return self._complex_log(u)
        if f is sp.exp:
            return self.turn(u.im).times(Complex(self.exp(u.re)))
        if f in (sp.sin, sp.cos):
            (c, s), grown = self.turn(u.re), self.exp(u.im)
            even, odd = (grown + 1 / grown) / 2, (grown - 1 / grown) / 2
            return Complex(s * even, c * odd) if f is sp.sin else Complex(c * even, -s * odd)
        if not self._is_real(u):
            return None
        if f is sp.atan:
            return Complex(self.arg(Complex(_ONE, u.re)))
        if f is sp.floor:
            g, _ = self.theory.generator((f, u.re), sp.floor(u.re, evaluate=False))
            self.theory.fact(
                g, both(self.theory.atom(u.re - g, ">="), self.theory.atom(u.re - g - 1, "<")), u.re
            )
            return Complex(g)
        if f is sp.asinh:
            return Complex(self._log(u.re + self._real_sqrt(1 + u.re**2, known=True).re))
        if self.theory.sign(1 - u.re**2) != 1:
            return None
        other = self._real_sqrt(1 - u.re**2, known=True).re
        return Complex(self.arg(Complex(other, u.re) if f is sp.asin else Complex(u.re, other)))

    def _is_real(self, u: Complex) -> bool:
        return self.theory.reduced(u.im) == 0

    def inverse(self, u: Complex) -> Complex:
        norm = u.re if u.im == 0 else self.theory.reduced(u.re**2 + u.im**2)
        if norm == 0:
            raise ZeroDivisionError
        self.divisors.append(norm)
        return Complex(1 / norm) if u.im == 0 else Complex(u.re / norm, -u.im / norm)

    def _whole_power(self, u: Complex, k: int) -> Complex:
        if abs(k) > 1000:
            raise UnsupportedError("a power over 1000")
        return (u if k >= 0 else self.inverse(u)).power(abs(k))

    def _power(self, e: sp.Expr) -> Complex:
        u, k = self(e.base), e.exp
        if k.is_Integer:
            return self._whole_power(u, int(k))
        known = e.base in self.real_radicands
        if k.is_Rational and k.q in (2, 4, 8):
            for _ in range(k.q.bit_length() - 1):
                u = self._sqrt(u, known)
            return self._whole_power(u, k.p)
        real = self._is_real(u)
        if (
            k.is_Rational
            and k.q <= _HIGHEST_ROOT
            and not u.re.is_Rational
            and real
            and (known or self.theory.sign(u.re) == 1)
        ):
            return self._whole_power(Complex(self.root(u.re, k.q)), k.p)
        # 0^k has a value where log(0) has none, so the base must be kept from zero.
        if not (u.re.is_Rational and u.im == 0) and not self.theory.excludes(
            self.theory.atom(u.re**2 + u.im**2, "=="), 0.5
        ):
            raise UnsupportedError("a power whose base may be zero")
        exponent = self(k).times(self._complex_log(u))
        return self.turn(exponent.im).times(Complex(self.exp(exponent.re)))

    def _size(self, u: Complex) -> sp.Expr:
        if u.im != 0:
            return self._real_sqrt(u.re**2 + u.im**2, known=True).re
        if not self.exact:
            return self._abs(u.re)
        content, factors = self.factors(u.re)
        return sp.Mul(abs(content), *(self._abs(f) ** k if k % 2 else f**k for f, k in factors))

    def _abs(self, x: sp.Expr) -> sp.Expr:
        sign = self.theory.sign(x)
        if sign is not None:
            return sign * x
        x = -x if x.could_extract_minus_sign() else x
        g, new = self.theory.generator(("abs", x), sp.Abs(x, evaluate=False))
        if new:
            atom = self.theory.atom
            self.theory.relations[g] = 2, x**2
            self.theory.fact(g, both(atom(g, ">="), either(atom(g - x, "=="), atom(g + x, "=="))), x)
        return g

    def factors(self, x: sp.Expr) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
        ring, top, bottom = self.theory.normal(x)
        content, factors = _ONE, []
        for poly, side in ((top, 1), (bottom, -1)):
            number, found = poly.factor_list() if len(poly) <= _MOST_TERMS_TO_FACTOR else (1, [(poly, 1)])
            content *= sp.Integer(number) ** side
            factors += [(ring.expr(f), side * k) for f, k in found]
        return content, factors

    def root(self, x: sp.Expr, degree: int) -> sp.Expr:
        """Return the non-negative root of an `x` that is known not to be negative."""
        g, new = self.theory.generator(("root", x, degree), sp.Pow(x, sp.Rational(1, degree), evaluate=False))
        if new:
            self.theory.relations[g] = degree, x
            self.theory.fact(g, both(self.theory.atom(g, ">="), self.theory.atom(g**degree - x, "==")), x)
        return g

    def _sqrt(self, u: Complex, known: bool) -> Complex:
        return self._real_sqrt(u.re, known) if self._is_real(u) else self._complex_sqrt(u)

    def _complex_sqrt(self, u: Complex) -> Complex:
        (a, new), (b, _) = (self.theory.generator((part, u)) for part in ("sqrt re", "sqrt im"))
        if new:
            atom = self.theory.atom
            principal = f"(or {atom(a, '>')} {both(atom(a, '=='), atom(b, '>='))})"
            for g in (a, b):
                self.theory.fact(
                    g, both(atom(a**2 - b**2 - u.re, "=="), atom(2 * a * b - u.im, "=="), principal), *u
                )
        return Complex(a, b)

    def _real_sqrt(self, x: sp.Expr, known: bool) -> Complex:
        outside = _ONE
        if self.exact or x.is_Rational:  # a factor of known sign comes out from under the root
            content, factors = self.factors(x)
            x, outside = sp.sign(content), self._rational_sqrt(abs(content))
            for f, k in factors:
                outside *= self._abs(f) ** (k // 2) if k // 2 else 1
                sign = self.theory.sign(f) if k % 2 else 1
                x *= f if sign is None else sign
                outside *= self.root(sp.expand_mul(sign * f), 2) if k % 2 and sign else 1
            if known and outside.free_symbols:  # where `outside` is zero, the rest may have either sign
                x = self._abs(x)
        sign = 1 if known and not x.is_Rational else self.theory.sign(x)
        if sign is None:
            return self._complex_sqrt(Complex(x)).times(Complex(outside))
        size = outside * (abs(x) if x.is_Rational else self.root(sign * x, 2))
        return Complex(size) if sign > 0 else Complex(_ZERO, size)

    def _rational_sqrt(self, x: sp.Rational) -> sp.Expr:
        powers = prime_powers(x) if x else {}
        return sp.Mul(
            sp.sign(x), *(p ** (k // 2) * (self.root(p, 2) if k % 2 else 1) for p, k in powers.items())
        )

    def arg(self, u: Complex) -> sp.Expr:
        x, y = map(self.theory.reduced, u)
        if x == y == 0:
            raise ZeroDivisionError
        self.divisors.append(x**2 + y**2)
        if y == 0 and (sign := self.theory.sign(x)):
            return sp.pi if sign < 0 else _ZERO
        g, new = self.theory.generator(("arg", x, y), sp.atan2(y, x, evaluate=False))
        if new:
            self.arguments[g] = Complex(x, y)
            self.theory.angles[g] = Angle(g, x, y, unit=False)
            self.theory.fact(g, both(self.theory.atom(g + sp.pi, ">"), self.theory.atom(g - sp.pi, "<=")))
        return g

    def _complex_log(self, u: Complex) -> Complex:
        angle = self.arg(u)
        return Complex(self._log(u.re) if u.im == 0 else self._log(u.re**2 + u.im**2) / 2, angle)

    def _log(self, x: sp.Expr) -> sp.Expr:
        """Return log|x|, as a sum over its factors."""
        content, factors = self.factors(x)
        terms = [k * self._log_generator(p) for p, k in prime_powers(abs(content)).items()]
        for f, k in factors:
            if f in self._exponents:
                terms.append(k * self._exponents[f])
            elif f in self.theory.relations and self.theory.meanings[f].func in (sp.Pow, sp.Abs):
                degree, radicand = self.theory.relations[f]
                terms.append(k * self._log(radicand) / degree)
            else:
                terms.append(k * self._log_generator(self._abs(f)))
        return sp.Add(*terms)

    def _log_generator(self, x: sp.Expr) -> sp.Expr:
        g, new = self.theory.generator(("log", x), sp.log(x, evaluate=False))
        if new:
            self.logarithms[g] = x
            if not x.is_Rational:
                self.theory.exponentials.append((g, x))
        return g

    def _multiples(self, kind: str, x: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Rational, int]]:
        """Split `x` into terms, and yield for each its unit, the step used for that unit, and how many steps."""
        ring, top, bottom = self.theory.normal(x)
        if len(bottom) == 1:
            terms = [term / ring.expr(bottom) for term in sp.Add.make_args(ring.expr(top))] if top else []
            split = [term.as_coeff_Mul() for term in terms]
        else:
            (a, top), (b, bottom) = ((p.content() * (1 if p.LC > 0 else -1), p) for p in (top, bottom))
            split = [(sp.Rational(a, b), ring.expr(top.quo_ground(a)) / ring.expr(bottom.quo_ground(b)))]
        for multiple, unit in split:
            if unit is sp.pi and kind == "angle":
                multiple %= 2
                if not needs_a_generator(multiple):
                    yield unit, multiple, 1
                    continue
            whole = unit in self.arguments or unit in self.logarithms or (unit is sp.pi and kind == "angle")
            seen = self._steps.setdefault((kind, unit), [sp.S.Half if unit is sp.pi else _ONE] * whole)
            step = rational_gcd([*seen, multiple])
            if max([*seen, abs(multiple)]) > _HIGHEST_MULTIPLE * step * (4 if unit is sp.pi else 1):
                yield unit * abs(multiple), _ONE, int(sp.sign(multiple))  # too far from the others to share
                continue
            finer = seen and step != rational_gcd(seen)
            seen += [abs(multiple)] * (abs(multiple) not in seen)
            if finer:
                raise RefinedError
            yield unit, step, int(multiple / step)

    def exp(self, x: sp.Expr) -> sp.Expr:
        """Return exp(x) for a real x."""
        total = _ONE
        for unit, step, count in self._multiples("exponent", x) if x != 0 else ():
            if unit in self.logarithms:
                base = self.logarithms[unit]
                total *= (base if step == 1 else self.root(base, step.q)) ** count
                continue
            g, new = self.theory.generator(("exp", step * unit), sp.exp(step * unit, evaluate=False))
            if new:
                self._exponents[g] = step * unit
                self.theory.exponentials.append((step * unit, g))
                self.theory.fact(g, self.theory.atom(g, ">"))
            total *= g**count
        return total

    def turn(self, x: sp.Expr) -> Complex:
        """Return cos(x) + I*sin(x) for a real x."""
        total = Complex(_ONE)
        for unit, step, count in self._multiples("angle", x) if x != 0 else ():
            c, s = self._base_turn(unit, step)
            total = total.times(Complex(c, s if count > 0 else -s).power(abs(count)))
            total = Complex(*map(self.theory.reduced, total))
        if x.free_symbols:
            self.theory.angles.setdefault(x, Angle(x, *total, unit=True))
        return total

    def _base_turn(self, unit: sp.Expr, step: sp.Rational) -> Complex:
        theory, angle = self.theory, unit * step
        if unit is sp.pi and not needs_a_generator(step):
            return Complex(self(sp.cos(angle)).re, self(sp.sin(angle)).re)
        if unit in self.arguments and step == 1:
            vector = self.arguments[unit]
            return vector.times(Complex(1 / self._size(vector)))
        c, new = theory.generator(("cos", angle), sp.cos(angle, evaluate=False))
        if unit is sp.pi:  # the step is 1/q with q even, so the sine is a cosine too
            if new:
                poly = minimal_polynomial(step)
                theory.relations[c] = poly.degree(), sp.expand(c ** poly.degree() - poly.monic().as_expr(c))
                theory.fact(c, theory.atom(poly.as_expr(c), "=="))
            return Complex(c, sp.chebyshevt_poly(step.q // 2 - 1, c))
        s, _ = theory.generator(("sin", angle), sp.sin(angle, evaluate=False))
        if new:
            theory.relations[s] = 2, 1 - c**2
            if angle.free_symbols:
                theory.angles[angle] = Angle(angle, c, s, unit=True)
            theory.fact(c, f"(<= (- 1.0) {theory.name(c)} 1.0)")
            theory.fact(s, theory.atom(c**2 + s**2 - 1, "=="))
            if unit in self.arguments:  # a fraction of an angle whose own sine and cosine are known
                whole, parts = self._base_turn(unit, _ONE), Complex(c, s).power(step.q)
                for g in (c, s):
                    theory.fact(
                        g,
                        both(*(theory.atom(a - b, "==") for a, b in zip(whole, parts, strict=True))),
                        *whole,
                    )
        return Complex(c, s)


_DIRECT = (
    sp.re,
    sp.im,
    sp.conjugate,
    sp.Abs,
    sp.arg,
    sp.log,
    sp.exp,
    sp.sin,
    sp.cos,
    sp.atan,
    sp.asin,
    sp.acos,
    sp.asinh,
    sp.floor,
)
