"""Derive Slaney's 1000 to 2000 Hz band-pass with symbols, check his poles, and filter a WAV file.

python examples/slaney_bandpass.py [IN.wav OUT.wav]
"""

import sys

import numpy as np
from scipy.io import wavfile

import symfilt as sf

h = sf.iir(sf.butterworth(3, loss_db=3), "bandpass", ("f1", "f2"), fs="fs")
print(sf.export(h, "text"))

# Malcolm Slaney, "A Review of Filter Design", section 2.5.
PRINTED = [0.0390923 + 0.806274j, 0.292825 + 0.572834j, 0.591357 + 0.618799j]
poles = [complex(pole) for pole in h.subs(f1=1000, f2=2000, fs=8000).zpk().poles]
upper = np.sort_complex([pole for pole in poles if pole.imag > 0])
np.testing.assert_allclose(upper, PRINTED, atol=1e-6)
print("poles, as he printed them:", upper.round(6))

if len(sys.argv) == 3:
    rate, x = wavfile.read(sys.argv[1])
else:
    rate, x = 8000, np.random.default_rng(0).uniform(-1, 1, 8000)
if x.dtype.kind in "iu":  # to full scale 1; 8-bit files are unsigned
    x = (x - 128.0 * (x.dtype.kind == "u")) / 2 ** (8 * x.itemsize - 1)
y = sf.lambdify(h).apply(x, axis=0, f1=1000, f2=2000, fs=rate)
print(f"the band holds {np.sum(y**2) / np.sum(x**2):.0%} of the power")
if len(sys.argv) == 3:
    wavfile.write(sys.argv[2], rate, y.astype(np.float32))
