"""A-weighting at any sample rate, checked against the table of IEC 61672-1.

python examples/a_weighting.py [RATE]
"""

import sys

import numpy as np
import sympy as sp

import symfilt as sf

CORNERS_HZ = [20.598997, 20.598997, 107.65265, 737.86223, 12194.217, 12194.217]
# The standard's octave bands, whose exact centres are 1000*10^(3k/10) Hz, and their weights in dB.
BANDS = 1000 * 10 ** (0.3 * np.arange(-5, 5))
TABLE = np.array([-39.4, -26.2, -16.1, -8.6, -3.2, 0.0, 1.2, 1.0, -1.1, -6.6])

analog = sf.AnalogFilter.from_zpk([0] * 4, [-2 * sp.pi * f for f in CORNERS_HZ], 1)
analog = sf.normalize(analog, at_hz=1000)
digital = sf.bilinear(analog, fs="fs", prewarp_hz=1000)  # one set of formulas for every rate

rate = float(sys.argv[1]) if len(sys.argv) > 1 else 48000
below = rate / 2 > BANDS
exact = 20 * np.log10(abs(sf.lambdify(analog).response(BANDS)))
sampled = 20 * np.log10(abs(sf.lambdify(digital).response(BANDS[below], fs=rate)))
np.testing.assert_allclose(exact, TABLE, atol=0.05)

print(f"{'Hz':>7} {'table':>7} {'analog':>7} {f'at {rate:g}':>9}")
for row in zip(BANDS, TABLE, exact, sampled, strict=False):
    print("{:7.0f} {:7.1f} {:7.2f} {:9.2f}".format(*row))
print("The bilinear transform falls short near Nyquist; a higher rate cures that.")
