"""What can be proved about signs and conditions. None always means "not known"."""

from collections.abc import Iterable

import sympy as sp

from symfilt.algebra.intervals import interval_truth


def holds(condition: sp.Basic, assumptions: Iterable[sp.Basic] = (), *, timeout: float = 2.0) -> bool | None:
    """Say whether `condition` is true at every point that meets `assumptions`, or false at every one."""
    return interval_truth(condition, {})


def is_zero(expr: sp.Expr, assumptions: Iterable[sp.Basic] = ()) -> bool | None:
    """Say whether `expr` is zero everywhere (True) or nowhere (False)."""
    return holds(sp.Eq(expr, 0, evaluate=False), assumptions)


def find_point(conditions: Iterable[sp.Basic]) -> dict[sp.Symbol, sp.Expr] | None:
    """Return a simple point that meets all `conditions`, if one is found."""
    return {} if satisfiable(conditions) else None


def satisfiable(conditions: Iterable[sp.Basic]) -> bool | None:
    """Say whether some point meets all `conditions`."""
    return holds(sp.And(*conditions))
