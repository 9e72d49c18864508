"""Combs and FIRs: running them beside SciPy, and what it costs to set them up."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import signal

import symfilt as sf
from benchmarks.harness import Row, best_time, cold_time, in_turns, run_fresh

SAMPLES = 1_000_000
# A short filter first, so that the imports and the parser are not what is measured.
WARM = """
import symfilt as sf, tracemalloc
from scipy import signal
def set_up(h):
    sf.lambdify(h).apply([1.0, 0.0])
    sf.export(h, "c")
comb = lambda delay: sf.DigitalFilter(f"1/(1 - 0.7*z^-{delay})")
fir = lambda count: sf.DigitalFilter.from_coefficients(signal.firwin(count, 0.2), [1])
set_up(comb(5)), set_up(fir(20))
"""


def run() -> Iterator[Row]:
    x = np.random.default_rng(0).standard_normal(SAMPLES)
    a = np.zeros(1001)
    a[[0, 1000]] = 1, -0.7
    ours = best_time(partial(sf.lambdify(sf.DigitalFilter("1/(1 - 0.7*z^-1000)")).apply, x))
    yield Row("a comb of delay 1,000", ours, "lfilter", best_time(partial(signal.lfilter, [1], a, x), 2), 20)
    for count in (300, 4000):
        taps = signal.firwin(count, 0.2)
        fir = sf.lambdify(sf.DigitalFilter.from_coefficients(taps, [1]))
        ours, overlap = in_turns(partial(fir.apply, x), partial(signal.oaconvolve, x, taps))
        peers = {"lfilter": best_time(partial(signal.lfilter, taps, [1], x), 2), "oaconvolve": overlap}
        better = min(peers, key=peers.__getitem__)
        yield Row(f"an FIR of {count:,} taps", ours, better, peers[better], 1)
    second = 20 * best_time(lambda: sum(i * i for i in range(10**6)))
    for name, make in (("the comb", "comb(1000)"), ("300 taps", "fir(300)"), ("4,000 taps", "fir(4000)")):
        for call in ("lambdify(h)", "export(h, 'c')"):
            ours = cold_time(f"{WARM}h = {make}", f"sf.{call}")
            yield Row(f"`{call.partition('(')[0]}` of {name}", ours, "a scaled second", second, 1)
    for name, make, size in (("delay", "comb", 10_000), ("taps", "fir", 1000)):
        work = [f"set_up({make}({n}))" for n in (10 * size, size)]
        label, peer = f"set-up for {10 * size:,} {'of delay' if name == 'delay' else name}", f"for {size:,}"
        long, short = (cold_time(WARM, statement) for statement in work)
        yield Row(f"{label}, time", long, peer, short, 1 / 12)
        traced = "{}tracemalloc.start()\n{}\nprint(tracemalloc.get_traced_memory()[1])"
        long, short = (float(run_fresh(traced.format(WARM, statement), 120)) for statement in work)
        yield Row(f"{label}, memory", long, peer, short, 1 / 12, "B")
