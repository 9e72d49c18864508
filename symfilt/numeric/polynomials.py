"""What is computed from rows of sections: the response, and the single ratio (b, a)."""

import warnings

import numpy as np

from symfilt.errors import PrecisionWarning, SymfiltError

_VISIBLE = 1e-3  # of the peak gain, which is 0.01 dB
_CHECKED_AT_ONCE = 2048


def response(sos: np.ndarray, omega: np.ndarray, digital: bool) -> np.ndarray:
    """Return the response of sections of shape (..., count, 6) at omegas of shape (..., length)."""
    result = np.ones(np.broadcast_shapes((*sos.shape[:-2], 1), omega.shape), complex)
    if digital:
        # About z = 1 or z = -1, whichever is nearer, the terms of a section do not cancel.
        sign = np.where(np.cos(omega) >= 0, 1.0, -1.0)
        x = np.where(sign > 0, np.expm1(-1j * omega), 2 * np.cos(omega / 2) * np.exp(-0.5j * omega))

    def value(c0: np.ndarray, c1: np.ndarray, c2: np.ndarray) -> np.ndarray:
        if digital:
            return (c0 + sign * c1 + c2) + x * (c1 + 2 * sign * c2 + x * c2)
        return (c2 - c0 * omega**2) + 1j * omega * c1

    for row in np.moveaxis(sos, (-2, -1), (0, 1))[..., None]:
        result *= value(*row[:3]) / value(*row[3:])
    return result


def ratio(sos: np.ndarray, sizes: tuple[int, int], digital: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return b and a of the given lengths, warning if they are no longer the filter that `sos` is."""
    with np.errstate(all="ignore"):
        b, a = (_product(half) for half in (sos[..., :3], sos[..., 3:]))
    b, a = (
        np.ascontiguousarray(p[..., :n] if digital else p[..., -n:])
        for p, n in zip((b, a), sizes, strict=True)
    )
    vanished = (abs(b).max(axis=-1) < np.finfo(float).tiny) & sos[..., :3].any(axis=-1).all(axis=-1)
    if not (np.isfinite(b).all() and np.isfinite(a).all()) or vanished.any():
        raise SymfiltError(
            f"as one ratio of order {max(sizes) - 1} this filter overflows or underflows a double; "
            "use sos instead"
        )
    if sos.shape[-2] > 1:
        flat = sos.reshape(-1, *sos.shape[-2:]), b.reshape(-1, sizes[0]), a.reshape(-1, sizes[1])
        for start in range(0, len(flat[0]), _CHECKED_AT_ONCE):
            if problem := _problem(
                *(array[start : start + _CHECKED_AT_ONCE] for array in flat), digital=digital
            ):
                message = f"rounded to one ratio (b, a) this filter {problem}; use sos instead"
                warnings.warn(message, PrecisionWarning, stacklevel=3)
                break
    return b, a


def _product(halves: np.ndarray) -> np.ndarray:
    wide = np.result_type(halves, np.longdouble)
    product = np.ones((*halves.shape[:-2], 1), wide)
    for half in np.moveaxis(halves, -2, 0):
        longer = np.zeros((*product.shape[:-1], product.shape[-1] + 2), wide)
        for i in range(3):
            longer[..., i : i + product.shape[-1]] += product * half[..., i, None]
        product = longer
    return product.astype(halves.dtype)


def _problem(sos: np.ndarray, b: np.ndarray, a: np.ndarray, *, digital: bool) -> str | None:
    # Rounding shows first beside the poles, and by Rouché's theorem it cannot move one across the
    # boundary without changing the response there by about its whole size.
    with np.errstate(all="ignore"):
        a0, a1, a2 = np.moveaxis(sos[..., 3:], -1, 0)
        spread = np.sqrt(a1**2 - 4 * a0 * a2 + 0j)
        poles = np.hstack([np.where(a0 == 0, -a2 / a1, (-a1 + sign * spread) / (2 * a0)) for sign in (1, -1)])
        poles = np.nan_to_num(poles, posinf=0, neginf=0)
        s = np.log(np.where(poles == 0, 1j, poles)) if digital else poles
        omega = np.hstack([s.imag + offset * (abs(s.real) + 1e-6 * abs(s)) for offset in (-1, 0.1, 1)])
        true = response(sos, omega, digital)
        x = np.exp(-1j * omega) if digital else 1j * omega
        top, bottom = (_horner(p[:, ::-1] if digital else p, x) for p in (b, a))
        known = np.isfinite(true) & np.isfinite(top) & np.isfinite(bottom)
        error = np.where(known, abs(top / bottom - true), 0).max(axis=1) / np.where(known, abs(true), 0).max(
            axis=1
        )
    if not (error > _VISIBLE).any():
        return None
    worst = np.nanargmax(error)
    before, after = (
        abs(p).max() - 1 if digital else p.real.max() for p in (poles[worst], np.roots(a[worst]))
    )
    if before <= 0 < after:
        return f"is unstable: a pole moves to radius {after + 1:.6g}" if digital else "is unstable"
    return f"is visibly wrong: its response is off by {100 * error[worst]:.3g}% of the peak"


def _horner(polys: np.ndarray, x: np.ndarray) -> np.ndarray:
    total = np.zeros_like(x)
    for column in polys.T:
        total = total * x + column[:, None]
    return total
