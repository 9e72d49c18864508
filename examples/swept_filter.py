"""A wah: a resonant low-pass whose cutoff changes at every sample.

python examples/swept_filter.py [IN.wav OUT.wav]
"""

import sys

import numpy as np
from scipy import signal
from scipy.io import wavfile

import symfilt as sf

if len(sys.argv) == 3:
    rate, x = wavfile.read(sys.argv[1])
else:
    rate, x = 44100, signal.sawtooth(2 * np.pi * 110 * np.arange(88200) / 44100)

wah = sf.lambdify(sf.biquad.lowpass("fc", q=6, fs=rate))
time = np.arange(len(x)) / rate
cutoff = 300 * 8 ** (0.5 - 0.5 * np.cos(2 * np.pi * 2 * time))  # 300 to 2400 Hz, twice a second
y = wah.apply(x, axis=0, fc=cutoff)

print(f"swept {len(x)} samples; the peak grew {abs(y).max() / abs(x.astype(float)).max():.1f} times")
if len(sys.argv) == 3:
    wavfile.write(sys.argv[2], rate, (0.9 * y / abs(y).max()).astype(np.float32))
