import random
from pathlib import Path

import mpmath
import pytest
import sympy as sp

from symfilt import papers, verify
from symfilt.proof.audit import check_claims
from symfilt.proof.claims import load_claims
from symfilt.syntax import read, to_relations


@pytest.mark.parametrize("name", papers.NAMES)
def test_every_claim_of_an_audit_is_decided_as_expected(name):
    outcomes = list(check_claims(load_claims(name), timeout=60))
    assert [(o.claim.id, o.status) for o in outcomes if not o.as_expected or o.status == "undecided"] == []


def test_sparks_has_every_numbered_equation():
    numbers = {f"0.{i}" for i in range(1, 11)} | {f"1.{i}" for i in range(1, 74)}
    assert numbers <= {claim.id for claim in load_claims("sparks").claims}


def test_the_errata_page_lists_every_refuted_claim():
    page = (Path(__file__).parents[2] / "docs" / "errata.md").read_text(encoding="utf-8")
    refuted = [c.id for name in papers.NAMES for c in load_claims(name).claims if c.expect == "refuted"]
    assert [one for one in refuted if f"| {one} |" not in page] == []


def mutated(side, names, rng):
    """Flip the sign of one term, change one constant, or swap one symbol."""
    if side.is_Add and rng.random() < 0.3:
        return side - 2 * rng.choice(side.args)
    if side.is_Symbol:
        return rng.choice([x for x in names if x != side] or [-side])
    if not side.args or isinstance(side, sp.Derivative | sp.Piecewise):
        return side + 1
    parts, at = list(side.args), rng.randrange(len(side.args))
    parts[at] = mutated(parts[at], names, rng)
    return side.func(*parts)


def fails_in_mpmath(difference, assumptions, names, modulo, rng):
    points = ({x: sp.Rational(rng.randint(-300, 300), 101) for x in names} for _ in range(100))
    point = next((p for p in points if all(c.xreplace(p).doit() == sp.true for c in assumptions)), None)
    if point is None or difference.has(sp.zoo, sp.nan):
        return False
    with mpmath.workdps(40):
        try:
            values = [mpmath.mpf(x.p) / x.q for x in point.values()]
            value = sp.lambdify(names, difference, "mpmath")(*values)
        except ZeroDivisionError:
            return False
        return 1e-9 < abs(mpmath.sin(value / 2) if modulo else value) < 1e20


def mutants(rng):
    """Yield a false mutant of each proved equation whose assumptions a random point can meet."""
    for claim in (c for name in papers.NAMES for c in load_claims(name).claims):
        if claim.expect != "proved" or claim.digits or claim.filter:
            continue
        equation = read(claim.claim, claim.where).expr
        assumptions = to_relations([read(text, claim.where).expr for text in claim.assume])
        if not isinstance(equation, sp.Eq) or any(isinstance(c, sp.Eq) for c in assumptions):
            continue
        names = sorted(sp.Tuple(equation, *assumptions).free_symbols, key=str)
        mutant = sp.Eq(equation.lhs, mutated(equation.rhs, names, rng), evaluate=False)
        if fails_in_mpmath(mutant.lhs.doit() - mutant.rhs, assumptions, names, claim.modulo, rng):
            yield claim.id, verify(mutant, assume=assumptions, modulo=claim.modulo, timeout=60).status


def test_false_mutants_are_refuted_and_never_proved():
    results = list(mutants(random.Random(4)))
    missed = [(name, status) for name, status in results if status != "refuted"]
    assert len(results) >= 50
    assert "proved" not in dict(missed).values()
    assert len(missed) <= len(results) / 100, missed
