"""A passive tone control with a symbolic potentiometer, as C that can be retuned while it runs.

    python examples/tone_control.py > tone.h

An RC low-pass and a CR high-pass share the input, and a potentiometer blends their outputs.
"""

import sympy as sp

import symfilt as sf

s = sf.s
tone = sp.Symbol("tone", real=True)  # 0 is all bass, 1 all treble
low, high, wiper = sp.symbols("low high wiper")
R1, C1, R2, C2, POT = 39_000, sp.Rational("10e-9"), 22_000, sp.Rational("4e-9"), 100_000

# Kirchhoff's current law at the two ends of the potentiometer, for an input of 1 V and an open wiper.
nodes = [
    (low - 1) / R1 + low * s * C1 + (low - high) / POT,
    (high - 1) * s * C2 + high / R2 + (high - low) / POT,
    wiper - (1 - tone) * low - tone * high,
]
circuit = sf.AnalogFilter(sp.cancel(sp.solve(nodes, [low, high, wiper])[wiper]), assume="0 <= tone <= 1")
h = sf.bilinear(circuit, fs="fs")

assert sf.is_stable(h)  # proved for every position and every rate
print(sf.export(h, "c", name="tone", precision="float"))
