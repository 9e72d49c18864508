"""The state-variable sections are proved to be the same filter, with every coefficient a symbol."""

import pytest
import sympy as sp

from symfilt.structures.ticks import SVF, integrator_gains, state_variable, transfer_function


@pytest.mark.parametrize("order", [1, 2])
def test_one_tick_realises_the_section(order):
    gain, b, a = sp.Symbol("gain"), sp.symbols(f"b:{order + 1}"), sp.symbols(f"a:{order + 1}")
    formulas = state_variable(gain, b, a)
    for name, formula in integrator_gains(formulas).items():
        formulas[name] = formula.xreplace({sp.Symbol(n): f for n, f in formulas.items()})
    values = {sp.Symbol(name): formula for name, formula in formulas.items()}
    top, bottom = transfer_function(SVF, order)
    for ours, given in zip((*top, *bottom), (*(gain * c for c in b), *a), strict=True):
        assert sp.expand(sp.numer(sp.together(ours.xreplace(values) - given / a[0]))) == 0


def test_an_integrator_has_no_state_variable_form():
    assert state_variable(sp.S.One, sp.symbols("b:2"), (sp.S.One, -sp.S.One)) is None
