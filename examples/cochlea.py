"""A stretch of Lyon's cochlear cascade, after Malcolm Slaney's "Lyon's Cochlear Model".

    python examples/cochlea.py [PICTURE.png]

Each stage is a resonance with a sharper notch just above it. One symbolic stage serves every place.
"""

import sys

import numpy as np
import sympy as sp

import symfilt as sf

FS, EAR_Q, BREAK_HZ, STEP, ZERO_OFFSET, SHARPNESS = 16000, 8, 1000, 0.25, 1.5, 5

f = sp.Symbol("f", positive=True)
bandwidth = sp.sqrt(f**2 + BREAK_HZ**2) / EAR_Q
notch_hz = f + bandwidth * STEP * ZERO_OFFSET
poles = sf.resonator(f, f / bandwidth, fs=FS)
zeros = sf.resonator(notch_hz, SHARPNESS * notch_hz / bandwidth, fs=FS)
stage = sf.normalize(poles / zeros, at_hz=0)

# The wave travels from high frequencies to low, a quarter of a bandwidth at a time.
taps, cascade, centre = {}, 1, 4000.0
for place in range(1, 31):
    cascade = cascade * stage.subs(f=round(centre))
    if place % 10 == 0:
        taps[f"after stage {place} ({centre:.0f} Hz)"] = cascade
    centre -= STEP * float(bandwidth.subs(f, centre))

grid = np.linspace(100, FS / 2, 2000)
for label, h in taps.items():
    gain = 20 * np.log10(abs(sf.lambdify(h).response(grid)))
    print(f"{label}: {gain.max():.1f} dB at {grid[gain.argmax()]:.0f} Hz")
if len(sys.argv) > 1:
    sf.plot.bode(taps, span=(200, 8000), log=True).figure.savefig(sys.argv[1])
