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
    if (
        precision == FLOAT
        or h.parameters
        or (error := spectrum_of(plan).likely_error(precision)) <= TOLERANCE[precision]
    ):
        return plan
    other = make_plan(h, SVF, precision)
    return other if 2 * spectrum_of(other).likely_error(precision) < error else plan


def spectrum_of(plan: Plan) -> Spectrum:
    """Return the noise gains of a plan of numbers."""
    floats = Floats({})
    return Spectrum(plan.parts(floats(step.exact).item() for step in plan.outputs), plan.wiring)


def as_rounded(plan: Plan, precision: str) -> Outcome:
    """Judge a plan of numbers as code in `precision` holds it."""
    floats = Floats({}, dtype_of(precision))
    exact = [step.exact for step in plan.outputs]
    return compare(plan, list(map(constant, exact)), [floats(x).item() for x in exact], precision)
