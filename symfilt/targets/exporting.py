"""`export`: a filter as text in one of the target languages."""

import warnings

from symfilt.errors import PrecisionWarning, SymfiltError
from symfilt.filters import DigitalFilter, Filter, to_json
from symfilt.structures.plan import make_plan, read_structure
from symfilt.structures.ticks import DIRECT, SVF
from symfilt.targets.c import write_c, write_cmsis
from symfilt.targets.identifiers import read_name
from symfilt.targets.latex import write_latex
from symfilt.targets.python import write_python
from symfilt.targets.text import write_text

TARGETS = ("text", "latex", "python", "c", "cmsis", "json")
PRECISIONS = ("double", "float")


def export(
    h: Filter, target: str, *, name: str = "filter", precision: str = "double", structure: str | None = None
) -> str:
    """Return `h` as text, latex, python, c, cmsis or json, in formulas that are accurate in floating point.

    `name` prefixes the C identifiers, and `precision` is their type, "double" or "float". `structure` is
    "tdf2" (transposed direct form II) or "svf" (state-variable sections), the default for C in float.

    >>> print(export(sf.DigitalFilter("(1 - cos(w))/(1 - cos(w)/z)"), "text"))
    Digital filter of order 1
    <BLANKLINE>
    section 1: (b0 + b1/z)/(1 + a1/z)
      b0 = 2*sin(w/2)^2
      b1 = 0
      a1 = -cos(w)
    <BLANKLINE>
    """
    structure = read_structure(h, structure)
    if target not in TARGETS:
        raise SymfiltError(f"target must be one of {', '.join(TARGETS)}, got {target!r:.40}")
    read_precision(precision)
    read_name(name)
    if target == "json":
        return to_json(h)
    if target in ("c", "cmsis") and not isinstance(h, DigitalFilter):
        raise SymfiltError(
            f"{target} code runs samples, but the filter is analog; discretize it with a rate fs first"
        )
    if target == "cmsis" and structure == SVF:
        raise SymfiltError("CMSIS-DSP has only direct forms, got structure svf; export it to c instead")
    structure = structure or (default_structure(precision) if target == "c" else DIRECT)
    plan = make_plan(h, structure, cascade=target == "cmsis", series=target not in ("text", "latex"))
    if structure == SVF:
        plan.warn_if_unsplit()
    if target in ("text", "latex"):
        return write_text(plan) if target == "text" else write_latex(plan)
    if target == "python":
        code = write_python(make_plan(h, DIRECT), plan, name)
    else:
        code = (write_c if target == "c" else write_cmsis)(plan, name, precision)
    if not plan.trusted:
        warnings.warn(
            "the exported formulas lose digits at some values of the parameters; "
            "measure the range that you need with accuracy(h, name=(low, high), ...)",
            PrecisionWarning,
            stacklevel=2,
        )
    return code


def read_precision(precision: str) -> str:
    if precision not in PRECISIONS:
        raise SymfiltError(f"precision must be {' or '.join(PRECISIONS)}, got {precision!r:.40}")
    return precision


def default_structure(precision: str) -> str:
    """Return the structure of exported C: in float, a direct form cannot hold a low cutoff."""
    return SVF if precision == "float" else DIRECT
