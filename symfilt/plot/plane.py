"""Pictures of the s or z plane."""

from collections import Counter
from typing import Any

import numpy as np

from symfilt.errors import SymfiltError
from symfilt.plot.curves import Curve, Filters, axes, curves, finish

_MOST_IN_A_LEGEND = 6
_MOST_LARGE_MARKS = 100
_FAR = 100
_GRID = 241


def poles_zeros(h: Filters, /, *, ax: Any = None, **values: Any) -> Any:
    """Draw poles as crosses and zeros as rings, with their multiplicity and the edge of stability.

    A long list of values for a parameter draws the path of the roots, shaded from its first to its last.
    """
    from matplotlib import colormaps

    found = [curve.with_all_roots() for curve in curves(h, values, "poles_zeros")]
    ax = axes(ax)
    path = len(found) > _MOST_IN_A_LEGEND
    for i, curve in enumerate(found):
        style: dict[str, Any] = {"linestyle": "", "markerfacecolor": "none", "markersize": 5 if path else 8}
        if (marks := int(np.count_nonzero(curve.roots))) > _MOST_LARGE_MARKS:
            style |= {"markersize": 4, "markeredgewidth": 0.6, "rasterized": marks > 20 * _MOST_LARGE_MARKS}
        style["color"] = colormaps["viridis"](0.85 * i / (len(found) - 1)) if path else None
        label = curve.label if curve.label and (not path or i in (0, len(found) - 1)) else None
        poles, zeros = (
            np.append(side[side != 0], side[side == 0][:_MOST_LARGE_MARKS])
            for side in (curve.poles, curve.zeros)
        )
        # An FIR whose first tap is all but 0 has a zero far out, which would leave the rest as one dot.
        if curve.digital and marks > 20 and (far := int((abs(zeros) > _FAR).sum())):
            zeros = zeros[abs(zeros) <= _FAR]
            note = f"{far} {'zeros' if far > 1 else 'zero'} beyond |z| = {_FAR}"
            ax.text(0.02, 0.02 + 0.05 * i, note, transform=ax.transAxes, fontsize="small")
        (crosses,) = ax.plot(poles.real, poles.imag, marker="x", label=label, **style)
        style["color"] = crosses.get_color()
        ax.plot(zeros.real, zeros.imag, marker="o", **style)
        for side, offset in ((curve.poles, (6, 5)), (curve.zeros, (6, -12))) if not path else ():
            for root, count in Counter(complex(f"{root:.10g}") for root in side).items():
                if count > 1:
                    ax.annotate(
                        str(count),
                        (root.real, root.imag),
                        offset,
                        textcoords="offset points",
                        color=style["color"],
                    )
    _draw_boundary(ax, found[0].digital, "0.6")
    ax.set_aspect("equal", adjustable="datalim")
    return finish(ax, *_labels(found[0]))


def surface(
    h: Filters,
    /,
    *,
    kind: str = "image",
    span: tuple[float, float, float, float] | None = None,
    ax: Any = None,
    **values: Any,
) -> Any:
    """Draw |H| in dB over the plane, as an "image" or in "3d".

    `span` is (left, right, bottom, top). For "3d", `ax` must have that projection, which also selects it.
    """
    found = curves(h, values, "surface")
    if len(found) != 1 or kind not in ("image", "3d"):
        raise SymfiltError(f'surface() draws one filter as "image" or "3d", got {len(found)} as {kind!r:.20}')
    (curve,) = found
    reach = 1.4 * max(abs(curve.roots).max(initial=0), curve.digital) or 1
    left, right, bottom, top = span or (-reach, reach, -reach, reach)
    x, y = np.meshgrid(np.linspace(left, right, _GRID), np.linspace(bottom, top, _GRID))
    level = curve.decibels(x + 1j * y)
    level = np.clip(level, *np.percentile(level, [0.03, 99.97]))
    solid = kind == "3d" if ax is None else ax.name == "3d"
    if kind == "3d" and not solid:
        raise SymfiltError('a 3d surface needs axes made with projection="3d"')
    ax = axes(ax, projection="3d" if solid else None)
    if solid:
        ax.plot_surface(x, y, level, cmap="viridis", rcount=120, ccount=120, linewidth=0, antialiased=False)
        ax.set_zlabel("gain (dB)")
        ax.locator_params(nbins=4)
        ax.set_box_aspect(None, zoom=0.9)
    else:
        image = ax.imshow(level, origin="lower", extent=(left, right, bottom, top), cmap="viridis")
        ax.figure.colorbar(image, ax=ax, label="gain (dB)")
        _draw_boundary(ax, curve.digital, "white")
    ax.set(**dict(zip(("xlabel", "ylabel"), _labels(curve), strict=True)))
    return ax


def _draw_boundary(ax: Any, digital: bool, colour: str) -> None:
    if digital:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 361))
        ax.plot(circle.real, circle.imag, color=colour, linewidth=0.8, zorder=1)
    else:
        ax.axvline(0, color=colour, linewidth=0.8, zorder=1)


def _labels(curve: Curve) -> tuple[str, str]:
    return ("Re z", "Im z") if curve.digital else ("Re s (1/s)", "Im s (rad/s)")
