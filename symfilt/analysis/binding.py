"""What `gain(w)` and its kin mean in a claim or a condition."""

import sympy as sp
from sympy.core.function import AppliedUndef

from symfilt.algebra.symbols import omega, rebind
from symfilt.analysis.angle import group_delay, phase
from symfilt.analysis.magnitude import gain, gain_db, power_gain, response
from symfilt.errors import SymfiltError
from symfilt.filters import Filter

QUANTITIES = {f.__name__: f for f in (response, gain, power_gain, gain_db, phase, group_delay)}

_FREE = sp.Dummy("w", real=True)


def bind_filter(expr: sp.Basic, h: Filter) -> sp.Basic:
    """Return `expr` with response(w), gain(w), ... and their derivatives written out for `h`."""

    def bound(node: sp.Basic) -> sp.Basic:
        if not node.has(AppliedUndef):
            return node
        args = [bound(arg) for arg in node.args]
        if isinstance(node, AppliedUndef) and node.name in QUANTITIES:
            if len(args) != 1:
                raise SymfiltError(f"{node.name}() takes one frequency, got {len(args)} arguments")
            at = rebind(args[0], h.parameters)
            if at == omega:  # said outright, so it is no mistake even if a parameter has that name
                return QUANTITIES[node.name](h, _FREE).xreplace({_FREE: at})
            return QUANTITIES[node.name](h, at)
        if isinstance(node, sp.Derivative):
            return sp.diff(*args)
        if isinstance(node, sp.Subs):
            return args[0].xreplace(dict(zip(node.variables, args[2], strict=True)))
        return node.func(*args, evaluate=False) if node.is_Relational else node.func(*args)

    return bound(expr)
