"""Running filters as a user would, and as the difference equation says in high precision."""

import ctypes
import re
import shutil
import subprocess
from dataclasses import dataclass

import mpmath
import numpy as np
import pytest
import sympy as sp

import symfilt as sf

needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")

STRICT = ["-Wall", "-Wextra", "-Wdouble-promotion", "-pedantic", "-Werror"]
BITS = 700

_mp = mpmath.mp.clone()
_mp.prec = BITS + 100


class Built:
    """The exported C of a filter, compiled."""

    def __init__(self, folder, h, precision="double", **options):
        self.dtype = np.float32 if precision == "float" else np.float64
        self.real = getattr(ctypes, f"c_{precision}")
        self.text = sf.export(h, "c", name="f", precision=precision, **options)
        folder = folder / str(len(list(folder.iterdir())))  # a path is loaded only once
        folder.mkdir()
        (folder / "f.h").write_text(self.text)
        declared = "".join(f", {precision} p{i}" for i in range(len(h.parameters)))
        passed = "".join(f", p{i}" for i in range(len(h.parameters)))
        (folder / "f.c").write_text(
            '#include "f.h"\n#include "f.h"\nstatic f_t f;\n'
            f"int design(int unused{declared}) {{ (void)unused; return f_design(&f{passed}); }}\n"
            "void reset(void) { f_reset(&f); }\n"
            f"void process({precision} *x, size_t n) {{ f_process(&f, x, x, n); }}\n"
        )
        command = ["gcc", "-std=c99", *STRICT, "-shared", "-fPIC", "f.c", "-o", "f.so", "-lm"]
        subprocess.run(command, cwd=folder, check=True)
        self.folder, self.library = folder, ctypes.CDLL(str(folder / "f.so"))
        self.library.reset()

    def design(self, *values):
        return self.library.design(0, *map(self.real, values))

    def process(self, x):
        y = np.array(x, self.dtype)
        self.library.process(y.ctypes, ctypes.c_size_t(len(y)))
        return y


def in_c(folder, h, x, precision="double", structure=None, /, **values):
    built = Built(folder, h, precision, structure=structure)
    assert built.design(*(values[p.name] for p in h.parameters)) == 0
    return np.concatenate([built.process(block) for block in np.array_split(x, 3)])


def module(h, **options):
    namespace = {}
    exec(sf.export(h, "python", **options), namespace)
    return namespace


def in_blocks(stream, x, cuts=(1, 2, 40, 41, 700)):
    return np.concatenate([stream.process(block) for block in np.split(x, cuts, axis=-1)], axis=-1)


def every_way(folder, h, x, /, **values):
    """Yield the samples from `apply`, a stream, generated Python, and compiled C in doubles."""
    f = sf.lambdify(h)
    yield f.apply(x, **values)
    yield in_blocks(f.stream(**values), np.asarray(x))
    yield module(h)["apply"](x, **values)
    if shutil.which("gcc"):
        yield in_c(folder, h, x, **values)


def stated_error(warning):
    """Return the part of the output's peak that a warning says the samples may be off by."""
    found = re.search(r"off by (?:about )?([\d.e+-]+) of the output", str(warning.message))
    return float(found[1]) if found else np.inf


@dataclass
class Ratio:
    """b/a, as coefficients by their power of 1/z. Its arithmetic shares nothing with symfilt's."""

    b: dict
    a: dict

    @classmethod
    def of(cls, b, a=(1,)):
        sides = (side.items() if isinstance(side, dict) else enumerate(side) for side in (b, a))
        return cls(*({k: _precise(c) for k, c in side if c != 0} for side in sides))

    def __mul__(self, other):
        return Ratio(_times(self.b, other.b), _times(self.a, other.a))

    def __add__(self, other):
        return Ratio(_plus(_times(self.b, other.a), _times(other.b, self.a)), _times(self.a, other.a))

    def closed(self, back, sign):
        returned = {k: -sign * c for k, c in _times(self.b, back.b).items()}
        return Ratio(_times(self.b, back.a), _plus(_times(self.a, back.a), returned))

    def run(self, x):
        return np.array([y / 2**BITS for y in self.run_exactly(_fixed(x))])

    def run_exactly(self, x, bits=BITS):
        b, a = (
            [(k, int(_mp.ldexp(c / self.a[0], bits))) for k, c in side.items()] for side in (self.b, self.a)
        )
        a, y = [term for term in a if term[0]], []
        for n in range(len(x)):
            total = sum(c * x[n - k] for k, c in b if k <= n) - sum(c * y[n - k] for k, c in a if k <= n)
            y.append(total >> bits)
        return y


def run_sections(h, x):
    """Return the samples of a filter of numbers, one exact section after another, whatever their order."""
    y = _fixed(x)
    for section in h.sections():
        y = Ratio.of(*([c.evalf(40) for c in side] for side in section.coefficients())).run_exactly(y, 140)
    return np.array([sample / 2**BITS for sample in y])


def _fixed(x):
    return [int(_mp.ldexp(float(sample), BITS)) for sample in x]


def _precise(c):
    value = sp.Rational(repr(float(c))) if isinstance(c, float) else sp.S(c)
    return _mp.mpf(value.p) / value.q if value.is_Rational else _mp.mpf(value.evalf(45)._mpf_)


def _times(p, q):
    product = {}
    for i, c in p.items():
        for j, d in q.items():
            product[i + j] = product.get(i + j, 0) + c * d
    return product


def _plus(p, q):
    return {k: p.get(k, 0) + q.get(k, 0) for k in p | q}
