"""Recover frequency, q and gain from a published biquad, and move it to another sample rate.

    python examples/change_sample_rate.py [RATE]

The biquad is the shelf of the K-weighting in ITU-R BS.1770, which is given only for 48 kHz.
"""

import sys

import numpy as np
import sympy as sp

import symfilt as sf

published = sf.DigitalFilter.from_coefficients(
    [1.53512485958697, -2.69169618940638, 1.19839281085285],
    [1, -1.69065929318241, 0.73248077421585],
    fs=48000,
)

# Undoing the bilinear transform gives s^2 + s*w/q + w^2, with w prewarped.
_, (_, damping, w2) = sf.inverse_bilinear(published).coefficients()
centre = float(48000 / sp.pi * sp.atan(sp.sqrt(w2) / (2 * 48000)))
q = float(sp.sqrt(w2) / damping)
gain_db = float(sf.gain_db(published, sp.pi))
print(f"centre {centre:.2f} Hz, q {q:.5f}, gain {gain_db:.4f} dB")

rate = float(sys.argv[1]) if len(sys.argv) > 1 else 44100
moved = sf.bilinear(sf.inverse_bilinear(published, prewarp_hz=centre), fs=rate, prewarp_hz=centre)
b, a = sf.lambdify(moved).ba()
print(f"at {rate:g} Hz: b = {b}, a = {a}")

grid = np.geomspace(20, 0.45 * min(rate, 48000), 200)
old, new = (20 * np.log10(abs(sf.lambdify(h).response(grid))) for h in (published, moved))
print(f"the two gains differ by at most {abs(old - new).max():.4f} dB")
