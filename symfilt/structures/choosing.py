"""The plan that exported code gets, and the check of its numbers."""

from symfilt.filters import DigitalFilter, Filter
from symfilt.formulas.evaluate import Floats, constant
from symfilt.structures.noise import FLOAT, TOLERANCE, Spectrum
from symfilt.structures.plan import Plan, make_plan
from symfilt.structures.rounding import Outcome, compare, dtype_of
from symfilt.structures.ticks import DIRECT, SVF


def plan_for_code(h: Filter, structure: str | None, precision: str) -> Plan:
    """Return the plan in `structure`. By default that is the direct form, unless it cannot hold the filter.

    In float it cannot hold a low cutoff. In doubles it holds all but the lowest, which numbers can show.
    """
    if structure or not isinstance(h, DigitalFilter):
        return make_plan(h, structure or DIRECT, precision)
    plan = make_plan(h, SVF if precision == FLOAT else DIRECT, precision)
    if precision == FLOAT or h.parameters or (error := likely_error(plan, precision)) <= TOLERANCE[precision]:
        return plan
    other = make_plan(h, SVF, precision)
    return other if 2 * likely_error(other, precision) < error else plan


def likely_error(plan: Plan, precision: str) -> float:
    """Return about the largest error of a sample, as a part of the output's peak, for a plan of numbers."""
    floats = Floats({})
    parts = plan.parts(floats(step.exact).item() for step in plan.outputs)
    return Spectrum(parts, plan.wiring).likely_error(precision)


def as_rounded(plan: Plan, precision: str) -> Outcome:
    """Judge a plan of numbers as code in `precision` holds it."""
    floats = Floats({}, dtype_of(precision))
    exact = [step.exact for step in plan.outputs]
    return compare(plan, list(map(constant, exact)), [floats(x).item() for x in exact], precision)
