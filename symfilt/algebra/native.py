"""The calls into FLINT: long polynomials with rational coefficients, and certified roots.

Polynomials come and go as coefficients in falling powers.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import flint
import sympy as sp

PRIME = 2**61 - 1

Rationals = Sequence[sp.Rational]
Terms = Mapping[tuple[int, ...], int]


def rational_product(p: Rationals, q: Rationals) -> tuple[sp.Rational, ...]:
    """Return p*q, with any leading zeros left in.

    >>> rational_product((sp.S.One, sp.S.Half), (sp.S.One, -sp.S.Half))
    (1, 0, -1/4)
    """
    product = _from_flint(_to_flint(p) * _to_flint(q))
    return (sp.S.Zero,) * (len(p) + len(q) - 1 - len(product)) + product


def rational_cofactors(p: Rationals, q: Rationals) -> list[tuple[sp.Rational, ...]] | None:
    """Return p and q divided by their greatest common divisor, or None if that is a constant."""
    both = _to_flint(p), _to_flint(q)
    shared = both[0].gcd(both[1])
    return [_from_flint(poly // shared) for poly in both] if shared.degree() > 0 else None


def coprime_residues(p: Sequence[int], q: Sequence[int]) -> bool:
    """Say whether two polynomials have no common factor modulo `PRIME`."""
    return flint.nmod_poly([*p][::-1], PRIME).gcd(flint.nmod_poly([*q][::-1], PRIME)).degree() == 0


def cofactors(p: Terms, q: Terms) -> list[Terms]:
    """Return two polynomials in several variables, each divided by their greatest common divisor."""
    ring = flint.fmpz_mpoly_ctx.get(("g", len(next(iter(p)))), "lex")
    both = [ring.from_dict({powers: int(c) for powers, c in poly.items()}) for poly in (p, q)]
    shared = both[0].gcd(both[1])
    return [{tuple(map(int, k)): int(c) for k, c in (poly / shared).to_dict().items()} for poly in both]


def simple_roots(poly: Sequence[Any], digits: int, context: Any) -> list[tuple[Any, Any]] | None:
    """Return a centre and a radius, under 10^-digits of the centre, for each root; None if two may be one.

    The coefficients are numbers of an mpmath `context`, each right to a few units in its last place.
    """
    with flint.ctx.workprec(context.prec + 30):
        blur = flint.arb(1, flint.arb(2) ** (3 - context.prec))
        balls = [flint.acb(_to_arb(c.real) * blur, _to_arb(c.imag) * blur) for c in poly]
        least = 1 / flint.acb_poly(balls).root_bound()  # of the reversed polynomial
        try:
            found = flint.acb_poly(balls[::-1]).roots(
                tol=least / 10 ** (digits + 1), maxprec=2 * context.prec
            )
        except ValueError:
            return None
        centres = [_from_acb(root, context) for root in found]
        radii = [_from_arb((root.real.rad() + root.imag.rad()).upper(), context) for root in found]
    return [(x, radius + 2 * abs(x) * context.eps) for x, radius in zip(centres, radii, strict=True)]


def real_polynomial_roots(poly: Sequence[Any], bits: int, context: Any) -> list[Any]:
    """Return all the roots, repeated ones repeated, of a polynomial whose mpmath coefficients are exact."""
    pairs = [(-man if sign else man, exponent) for sign, man, exponent, _ in (c._mpf_ for c in poly)]
    lowest = min(exponent for _, exponent in pairs)
    with flint.ctx.workprec(bits):
        found = flint.fmpz_poly([int(man) << (e - lowest) for man, e in pairs[::-1]]).complex_roots()
    return [_from_acb(root, context) for root, count in found for _ in range(count)]


def _to_flint(poly: Rationals) -> Any:
    common = math.lcm(*{c.q for c in poly})
    return flint.fmpq_poly([c.p * (common // c.q) for c in reversed(poly)], common)


def _from_flint(poly: Any) -> tuple[sp.Rational, ...]:
    common = int(poly.denom())
    numerators = [int(c) for c in reversed(poly.numer().coeffs())]
    values = {c: sp.Rational(c, common) for c in set(numerators)}
    return tuple(values[c] for c in numerators)


def _to_arb(x: Any) -> Any:
    sign, man, exponent, _ = x._mpf_
    return flint.arb((int(-man if sign else man), int(exponent)))


def _from_arb(x: Any, context: Any) -> Any:
    return context.mpf(tuple(map(int, x.mid().man_exp())))


def _from_acb(x: Any, context: Any) -> Any:
    return context.mpc(_from_arb(x.real, context), _from_arb(x.imag, context))
