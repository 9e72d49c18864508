"""Certified evaluation: a rectangle of the complex plane that is sure to hold the value of an expression."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp
from mpmath import libmp
from mpmath.libmp import fone, fzero, libmpi, mpf_cmp, mpf_sign

from symfilt.algebra.angles import function_of
from symfilt.algebra.definitions import definition
from symfilt.algebra.exact import exact

Interval = tuple[Any, Any]  # two of mpmath's raw floats, which need no global precision

ZERO: Interval = (fzero, fzero)
ONE: Interval = (fone, fone)
_LARGEST_ARGUMENT_BITS = 40
_LARGEST_ANGLE_BITS = 4000


class UnsureError(Exception):
    """No enclosure was found: a divisor may be zero, or a function is unknown."""


class Box(NamedTuple):
    """Intervals for a real and an imaginary part. A value known to be real has `im == ZERO`."""

    re: Interval
    im: Interval = ZERO


def sign_of(x: Interval) -> int | None:
    """Return the sign that all of `x` has, or None."""
    low, high = mpf_sign(x[0]), mpf_sign(x[1])
    return low if low == high else None


def ends(x: Interval) -> tuple[Fraction, Fraction]:
    """Return the ends of `x` as fractions."""
    if any(abs(end[2]) > 100_000 for end in x):
        raise UnsureError
    low, high = (Fraction(*map(int, libmp.to_rational(end))) for end in x)
    return low, high


def between(low: Fraction, high: Fraction, bits: int) -> Interval:
    """Return an interval that holds `low` and `high`."""
    return (
        libmp.from_rational(low.numerator, low.denominator, bits, "f"),
        libmp.from_rational(high.numerator, high.denominator, bits, "c"),
    )


class Evaluator:
    """Encloses expressions at one point, or over one box of points, in arithmetic of `bits` bits.

    >>> sign_of(Evaluator({}, 64)(sp.pi - sp.Rational(22, 7)).re)
    -1
    """

    def __init__(self, point: Mapping[sp.Expr, sp.Expr | Box], bits: int) -> None:
        self._point = point
        self._bits = bits
        self._known: dict[sp.Expr, Box] = {}

    def __call__(self, expr: sp.Expr) -> Box:
        box = self._known.get(expr)
        if box is None:
            box = self._known[expr] = self._enclose(expr)
        return box

    def truth(self, condition: sp.Basic) -> bool | None:
        """Say whether `condition` holds. An inequality with a side that is not real does not."""
        if condition in (sp.true, sp.false):
            return bool(condition)
        if isinstance(condition, sp.And | sp.Or):
            deciding = isinstance(condition, sp.Or)
            truths = {self.truth(arg) for arg in condition.args}
            return deciding if deciding in truths else None if None in truths else not deciding
        if isinstance(condition, sp.Not):
            truth = self.truth(condition.args[0])
            return None if truth is None else not truth
        if not condition.is_Relational:
            return None
        try:
            return self._compare(self(condition.lhs), self(condition.rhs), condition.rel_op)
        except UnsureError:
            return None

    def _compare(self, left: Box, right: Box, op: str) -> bool | None:
        gap = libmpi.mpi_sub(left.re, right.re, self._bits)
        if op in ("==", "!="):
            signs = sign_of(gap), sign_of(libmpi.mpi_sub(left.im, right.im, self._bits))
            return op == "!=" if any(signs) else op == "==" if signs == (0, 0) else None
        if sign_of(left.im) or sign_of(right.im):
            return False
        low, high = map(mpf_sign, gap if op[0] == ">" else libmpi.mpi_neg(gap))
        least = 0 if op.endswith("=") else 1
        if high < least:
            return False
        return True if low >= least and left.im == right.im == ZERO else None

    def _enclose(self, expr: sp.Expr) -> Box:
        bits = self._bits
        if expr.is_Rational:
            return Box(
                (
                    libmp.from_rational(expr.p, expr.q, bits, "f"),
                    libmp.from_rational(expr.p, expr.q, bits, "c"),
                )
            )
        if expr.is_Float:
            return self(exact(expr))
        if expr in self._point:
            value = self._point[expr]
            return value if isinstance(value, Box) else self(value)
        if expr.is_Add or expr.is_Mul:
            total, *others = map(self, expr.args)
            for other in others:
                total = (
                    Box(*libmpi.mpci_add(total, other, bits)) if expr.is_Add else self._times(total, other)
                )
            return total
        if expr.is_Pow:
            return self._power(self(expr.base), expr.exp)
        if expr is sp.I:
            return Box(ZERO, ONE)
        if expr is sp.pi:
            return Box(self._pi())
        if expr is sp.E:
            return self._exp(Box(ONE))
        if isinstance(expr, sp.Piecewise):
            for piece, condition in expr.args:
                truth = self.truth(condition)
                if truth is None:
                    break
                if truth:
                    return self(piece)
            raise UnsureError
        if getattr(expr, "is_indexed_root", False):
            return self._root(expr)
        box = self._function(expr) if expr.is_Function and expr.args else None
        if box is not None:
            return box
        written_out = definition(expr)
        if written_out is None:
            raise UnsureError
        return self(written_out)

    def _function(self, expr: sp.Expr) -> Box | None:
        bits, func = self._bits, function_of(expr)
        if func is sp.atan2:
            y, x = map(self, expr.args)
            return Box(self._arg(Box(x.re, y.re))) if x.im == y.im == ZERO else None
        if len(expr.args) != 1 or not isinstance(expr.args[0], sp.Expr):
            return None
        u = self(expr.args[0])
        if func is sp.exp:
            return self._exp(u)
        if func is sp.log:
            return self._log(u)
        if func is sp.Abs:
            return Box(self._abs(u))
        if func is sp.arg:
            return Box(self._arg(u))
        if func in (sp.re, sp.im):
            return Box(u.re if func is sp.re else u.im)
        if func is sp.conjugate:
            return Box(u.re, libmpi.mpi_neg(u.im))
        if func in (sp.sin, sp.cos):
            return self._cos_sin(u)[func is sp.sin]
        if func is sp.tan:
            cos, sin = self._cos_sin(u)
            return self._times(sin, self._inverse(cos))
        if u.im != ZERO:
            return None
        if func is sp.atan:
            return Box(self._widened(libmpi.mpi_atan(u.re, bits)))
        if func is sp.floor:
            return Box((libmp.mpf_floor(u.re[0]), libmp.mpf_floor(u.re[1])))
        if func is sp.asin and mpf_cmp(libmpi.mpi_abs(u.re)[1], fone) <= 0:
            square = libmpi.mpi_mul(libmpi.mpi_sub(ONE, u.re, bits), libmpi.mpi_add(ONE, u.re, bits), bits)
            return Box(self._arg(Box(libmpi.mpi_sqrt(square, bits), u.re)))
        return None

    def _times(self, a: Box, b: Box) -> Box:
        if a.im == b.im == ZERO:
            return Box(libmpi.mpi_mul(a.re, b.re, self._bits))
        return Box(*libmpi.mpci_mul(a, b, self._bits))

    def _inverse(self, u: Box) -> Box:
        bits = self._bits
        if u.im == ZERO and sign_of(u.re):
            return Box(libmpi.mpi_div(ONE, u.re, bits))
        norm = self._norm(u)
        if not sign_of(norm):
            raise UnsureError
        return Box(libmpi.mpi_div(u.re, norm, bits), libmpi.mpi_div(libmpi.mpi_neg(u.im), norm, bits))

    def _power(self, u: Box, exponent: sp.Expr) -> Box:
        if exponent.is_Integer and abs(exponent) < 2**20:
            return self._whole_power(u, int(exponent))
        if exponent.is_Rational and exponent.q == 2 and u.im == ZERO and abs(exponent) < 2**20:
            root = Box(self._sqrt_of_positive_part(u.re), self._sqrt_of_positive_part(libmpi.mpi_neg(u.re)))
            return self._whole_power(root, exponent.p)
        power = self(exponent)
        if power.im == ZERO and power.re[0] == power.re[1]:
            value = ends(power.re)[0]
            if value.denominator == 1 and abs(value) < 2**20:
                return self._whole_power(u, int(value))
        if u == Box(ZERO) and power.im == ZERO and sign_of(power.re) == 1:
            return u
        return self._exp(self._times(power, self._log(u)))

    def _whole_power(self, u: Box, power: int) -> Box:
        if power < 0:
            return self._inverse(self._whole_power(u, -power))
        if u.im == ZERO:
            return Box(libmpi.mpi_pow_int(u.re, power, self._bits))
        if power < 2:
            return u if power else Box(ONE)
        half = self._whole_power(u, power // 2)
        square = self._times(half, half)
        return self._times(square, u) if power % 2 else square

    def _sqrt_of_positive_part(self, x: Interval) -> Interval:
        return libmpi.mpi_sqrt(tuple(end if mpf_sign(end) > 0 else fzero for end in x), self._bits)

    def _norm(self, u: Box) -> Interval:
        return libmpi.mpi_add(*(libmpi.mpi_pow_int(part, 2, self._bits) for part in u), self._bits)

    def _abs(self, u: Box) -> Interval:
        return libmpi.mpi_abs(u.re) if u.im == ZERO else libmpi.mpi_sqrt(self._norm(u), self._bits)

    def _arg(self, u: Box) -> Interval:
        bits = self._bits
        across, up = sign_of(u.re), sign_of(u.im)
        if across == 1:
            return self._widened(libmpi.mpi_atan(libmpi.mpi_div(u.im, u.re, bits), bits))
        if up:
            turn = self._widened(libmpi.mpi_atan(libmpi.mpi_div(u.re, u.im, bits), bits))
            right_angle = tuple(libmp.mpf_shift(end, -1) for end in self._pi())
            return libmpi.mpi_sub(right_angle if up > 0 else libmpi.mpi_neg(right_angle), turn, bits)
        if across == -1 and mpf_sign(u.im[0]) >= 0:
            return libmpi.mpi_sub(self._pi(), self._arg(Box(libmpi.mpi_neg(u.re), u.im)), bits)
        raise UnsureError  # zero, or astride the cut

    def _exp(self, u: Box) -> Box:
        _refuse_huge(u.re, _LARGEST_ARGUMENT_BITS)
        size = Box(ONE if u.re == ZERO else self._widened(libmpi.mpi_exp(u.re, self._bits)))
        if u.im == ZERO:
            return size
        cos, sin = self._cos_sin(Box(u.im))
        return self._times(size, Box(cos.re, sin.re))

    def _log(self, u: Box) -> Box:
        size = self._abs(u)
        if not sign_of(size):
            raise UnsureError
        return Box(self._widened(libmpi.mpi_log(size, self._bits)), self._arg(u))

    def _cos_sin(self, u: Box) -> tuple[Box, Box]:
        bits = self._bits
        if u == Box(ZERO):
            return Box(ONE), u
        if u.im == ZERO:
            _refuse_huge(u.re, _LARGEST_ANGLE_BITS)
            cos, sin = libmpi.mpi_cos_sin(u.re, bits)
            return Box(self._widened(cos)), Box(self._widened(sin))
        turn = self._exp(Box(libmpi.mpi_neg(u.im), u.re))
        back, half = self._inverse(turn), (libmp.fhalf, libmp.fhalf)
        return (
            self._times(Box(*libmpi.mpci_add(turn, back, bits)), Box(half)),
            self._times(Box(*libmpi.mpci_sub(back, turn, bits)), Box(ZERO, half)),
        )

    def _root(self, root: sp.Expr) -> Box:
        fixed = {x: value for x, value in self._point.items() if not isinstance(value, Box)}
        root = root.xreplace(fixed)
        if root.free_symbols:
            raise UnsureError
        centre, radius = root.disc(self._bits * 3 // 10)
        error = (libmp.mpf_neg(radius._mpf_), radius._mpf_)
        re, im = (libmpi.mpi_add((x._mpf_, x._mpf_), error, self._bits) for x in (centre.real, centre.imag))
        return Box(re, ZERO if centre.imag == 0 else im)

    def _pi(self) -> Interval:
        return self._widened(libmpi.mpi_pi(self._bits))

    def _widened(self, x: Interval) -> Interval:
        """Add a few units in the last place: mpmath's directed rounding of functions is not guaranteed."""
        low, high = (libmp.mpf_shift(libmp.mpf_abs(end), 3 - self._bits) for end in x)
        return libmp.mpf_sub(x[0], low, self._bits, "f"), libmp.mpf_add(x[1], high, self._bits, "c")


def _refuse_huge(x: Interval, bits: int) -> None:
    if any(end[2] + end[3] > bits for end in x):
        raise UnsureError


def interval_truth(
    condition: sp.Basic, point: Mapping[sp.Expr, sp.Expr], precisions: tuple[int, ...] = (96, 512)
) -> bool | None:
    """Decide `condition` at `point` if intervals of one of these precisions, in bits, are enough."""
    for bits in precisions:
        truth = Evaluator(point, bits).truth(condition)
        if truth is not None:
            return truth
    return None


def approximate(expr: sp.Expr, point: Mapping[sp.Expr, sp.Expr], context: Any) -> Any:
    """Return the middle of an enclosure, as a complex number of an mpmath context; 0 if there is none.

    Unlike `evalf`, this takes time linear in the number of distinct parts of `expr`.
    """
    return approximator(point, context)(expr)


def approximator(point: Mapping[sp.Expr, sp.Expr], context: Any) -> Callable[[sp.Expr], Any]:
    """Return `approximate` at one point, for many expressions that share their parts."""
    enclose = Evaluator(point, 2 * context.prec)

    def value(expr: sp.Expr) -> Any:
        if expr.is_Rational:
            return context.mpc(context.mpf(expr.p) / expr.q)
        try:
            box = enclose(expr)
        except UnsureError:
            return context.mpc(0)
        return context.mpc(*(context.mpf(libmpi.mpi_mid(x, context.prec)) if sign_of(x) else 0 for x in box))

    return value
