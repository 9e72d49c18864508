"""Run sample after sample until the work repeats: that proves it time-invariant, and gives its equations.

Each stored signal is an unknown of its own, so a sample's equations have only delays and coefficients in them. The
integers that are carried over, such as the index of a ring, come back to an earlier state after some period. If what is
carried over is the same for two such periods, and the equations for the second, they are so for ever. While an index
only moves on, many samples are passed in one stride.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby, zip_longest
from typing import Any

from symfilt.readers.code.clock import Access, Clock
from symfilt.readers.code.limits import LONGEST_ARRAY, MOST_SAMPLES, CodeError, UnsteadyError
from symfilt.readers.code.tree import Node
from symfilt.readers.code.values import (
    Array,
    Cell,
    Number,
    Pointer,
    Spoilt,
    Stretch,
    Unset,
    Value,
    Whole,
    is_a_signal,
    later,
)

Equations = dict[Any, Any]  # each signal's Number, in which the time -1 is the sample before

_MOST_CHANGES = 4  # of a variable with no signal in it, before it is taken to change for ever


@dataclass
class Steady:
    equations: Equations
    writes: list[Access]  # of the last sample, which is at `time`
    time: int
    starts_otherwise: bool
    counters: dict[Cell, frozenset[Cell]] = field(default_factory=dict)  # each with its group


def steady(step: Callable[[], object], clock: Clock, node: Node) -> Steady:
    counters, history, changes = _Counters(clock), list[Equations](), Counter[Cell]()
    since = last = after = 0  # from when the work is the same, and the samples either side of the change
    written, carried = 0, list[tuple[Node | None, object]]()  # the same for what is carried over
    old, culprit = list[tuple[Node | None, object]](), node
    for _ in range(MOST_SAMPLES):
        clock.start()
        counters.begin()
        step()
        equations = {x: later(value, -clock.time) for x, value in clock.equations.items()}
        work: list[tuple[Node | None, object]] = [(x[1], _plain(value)) for x, value in equations.items()]
        work += [(x.node, _plain(later(x.value, -clock.time))) for x in clock.writes]
        stored = zip(work[len(equations) :], clock.writes, strict=True)
        if (kept := [row for row, x in stored if x.place.cell.born <= clock.serial]) != carried:
            carried, written = kept, clock.time
        if work != old or not history:
            culprit = next(((a or b)[0] for a, b in zip_longest(work, old) if a != b), None) or node
            since, old, after = clock.time, work, last + 1
            history.append(equations)
        _spoil_what_drifts(clock, changes)
        start, period = counters.end()
        if (left := max(since + period, max(written, start) + 2 * period) - clock.time) <= 0:
            return _settled(history, after, clock, counters, node)
        late = clock.time > start + period * (len(clock.writes) + 2 * _MOST_CHANGES)
        if late or len(history) > 4 * len(clock.writes) + MOST_SAMPLES // 20:
            break
        last, filling = clock.time, clock.time < start + period and _is_filling(clock)
        clock.time += _stride(clock, counters, int(min(left, max(clock.time, 1))), filling=filling)
        since, last = (clock.time, last) if filling else (since, clock.time - 1)
    raise culprit.error(
        f"{culprit.text.partition('{')[0]:.40} is not worked out in the same way at every sample, "
        "so the code is not time-invariant",
        UnsteadyError,
    )


def _plain(value: Value) -> object:
    if isinstance(value, Number | Whole):
        return value[:2] if isinstance(value, Number) else value.value
    return type(value)


def _settled(history: list[Equations], since: int, clock: Clock, counters: "_Counters", node: Node) -> Steady:
    final = history[-1]
    taps = sorted((tap for x in final.values() for tap in x.taps), key=lambda tap: abs(tap[1]))
    delays = sum(map(abs, dict(taps).values()))  # the longest of each signal
    if since > delays + len(final) + _MOST_CHANGES + 1:
        raise node.error(f"the code changes what it does at sample {since}, so it is not time-invariant")
    early = (pair for equations in history[:-1] for pair in equations.items())
    other = any(
        x not in final or not value.taps.items() <= final[x].taps.items() or value[0] != final[x][0]
        for x, value in early
    )
    return Steady(final, clock.writes, clock.time, other or counters.has_a_switch, clock.groups)


def _spoil_what_drifts(clock: Clock, changes: Counter[Cell]) -> None:
    for (cell, _, _), value, node in clock.writes:
        old = clock.before.get(cell)
        if node and value is cell.value and all(isinstance(x, Number) and not x.taps for x in (old, value)):
            changes[cell] += old != value
            if changes[cell] >= _MOST_CHANGES:
                why = "has no signal in it, but changes from one sample to the next, so the code is not time-invariant"
                cell.value = Spoilt(node.error(f"{node.text:.40} {why}"))


def _index(value: Value) -> Whole | None:
    x = value.offset if isinstance(value, Pointer) else value
    return x if isinstance(x, Whole) else None


def _move(cell: Cell, **fields: Any) -> None:
    x = cell.value
    new = (_index(x) or Whole(0))._replace(**fields)
    cell.value = x._replace(offset=new) if isinstance(x, Pointer) else new


class _Counters:
    """The integers and pointers that go from one sample to the next."""

    def __init__(self, clock: Clock) -> None:
        self.clock, self.slopes, self.changes = clock, dict[Cell, int](), Counter[Cell]()
        self._state: dict[Cell, tuple[int, int]] = {}
        self._moved: dict[Cell, int] = {}  # when each last did
        self._seen: dict[object, int] = {}
        self._periods: dict[frozenset[Cell], tuple[int, int]] = {}

    @property
    def has_a_switch(self) -> bool:
        """Say whether one has moved, and has stopped for good."""
        still = (x for x, slope in self.slopes.items() if self.changes[x] and not slope)
        longest = max((period for _, period in self._periods.values()), default=1)
        return any(self.changes[x] < 3 or self._moved[x] + longest <= self.clock.time for x in still)

    def begin(self) -> None:
        self.slopes = {x: slope for x, slope in self.slopes.items() if _index(x.value)}
        for x, slope in self.slopes.items():
            moves = slope or self.changes[x] > 1
            _move(x, slope=slope, sources=frozenset([x] * bool(moves)), counter=x if moves else None)
        self._state = {
            x: (id(getattr(x.value, "array", None)), (_index(x.value) or Whole(0)).value) for x in self.slopes
        }

    def end(self) -> tuple[float, float]:
        """Return from when, and with what period, all are known to repeat."""
        clock, known = self.clock, True
        for cell, before in clock.before.items():
            if not (new := _index(cell.value)):
                continue
            old = _index(before)
            delta, slope = new.value - (old or new).value, self.slopes.get(cell)
            moved = getattr(before, "array", None) is not getattr(cell.value, "array", None)
            if slope is None or moved or not delta == new.slope == slope:
                clock.horizon = 1
            known &= slope is not None and (bool(old and old.sources) or not delta)
            clock.join(new.sources | {cell})
            flag = isinstance(before, Unset) and new.value and cell in clock.inherited  # it was taken for 0
            if delta or moved or flag:
                self.changes[cell] += 1
                self._moved[cell] = clock.time
            self.slopes[cell] = slope if slope and abs(delta) > abs(slope) else delta
        for cell in (x for x, slope in self.slopes.items() if slope and x not in clock.before):
            self.slopes[cell], clock.horizon = 0, 1
        everything = frozenset(self._state)
        groups = {
            everything if clock.all_together else clock.groups.get(x, frozenset([x])) & everything
            for x in everything
        }
        found = [self._period(group) for group in groups]
        if not known or None in found:
            return 0, math.inf
        return max((x[0] for x in found if x), default=0), max((x[1] for x in found if x), default=1)

    def _period(self, group: frozenset[Cell]) -> tuple[int, int] | None:
        """A counter that runs free repeats once all its remainders do."""
        clock, state = self.clock, {x: value for x, value in self._state.items() if x in group}
        free = (x for x in state if self.slopes.get(x) and clock.compared.get(x) != clock.time)
        for moduli in ({}, {x: clock.moduli.get(x, 1) for x in free}):
            key = tuple(
                (x, array, (moduli[x], k % moduli[x]) if x in moduli else k)
                for x, (array, k) in state.items()
            )
            then, self._seen[key] = self._seen.get(key, clock.time), clock.time
            if then < clock.time and all(clock.compared.get(x, -1) < then for x in moduli):
                self._periods.setdefault(group, (then, clock.time - then))
        return self._periods.get(group)


def _is_filling(clock: Clock) -> bool:
    """While the first zeros leave a ring, what is read there changes nothing that is carried over."""
    carried = (x.value for x in clock.writes if x.place.cell.born <= clock.serial)
    empty = (x for x in clock.moving if not x.node and _plain(x.value) in (0, (0, {})))
    return any(empty) and all(map(is_a_signal, carried))


def _stride(clock: Clock, counters: _Counters, most: int, *, filling: bool) -> int:
    """Carry out as many more samples as are sure to be like the last, and return how many that makes."""
    count = int(min(clock.horizon, most))
    arrays: dict[Array, list[Access]] = defaultdict(list)
    for access in clock.moving:
        arrays[access.place.array].append(access)  # type: ignore[index]
    carried = [x for x in clock.before if x not in counters.slopes or not _index(x.value)]
    if count < 2 or any(_plain(x.value) != _plain(later(clock.before[x], 1)) for x in carried):
        return 1
    for array, accesses in arrays.items():
        odd = any(isinstance(x.value, Whole) and x.value.sources for x in accesses)
        if array in clock.still or odd or len({x.place.at.slope for x in accesses}) > 1:
            return 1
        writes = [(k, x) for k, x in enumerate(accesses) if x.node]
        for order, read in ((k, x) for k, x in enumerate(accesses) if not (x.node or filling)):
            count = _same_for(read, order, writes, array, count)
    for array, accesses in arrays.items() if count > 1 else ():
        for write in sorted(
            (x for x in accesses if x.node), key=lambda x: -x.place.at.value * x.place.at.slope
        ):
            index, slope = write.place.at.value, write.place.at.slope
            low, high = sorted((index + slope, index + slope * (count - 1)))
            array.reach(high + 1)
            array.items[low : high + 1 : abs(slope)] = [Stretch(write.value, index, slope)] * (count - 1)
    for cell in carried:
        cell.value = later(cell.value, count - 1)
    for cell, slope in counters.slopes.items():
        if slope and (x := _index(cell.value)):
            _move(cell, value=x.value + slope * (count - 1))
    return count


def _same_for(read: Access, order: int, writes: list[tuple[int, Access]], array: Array, count: int) -> int:
    """Return for how many samples a moving read finds the same signal, with the same delay."""
    index, slope = read.place.at.value, read.place.at.slope
    lags = ((divmod(x.place.at.value - index, slope), k, x) for k, x in writes)
    lag, _, write = min(
        ((lag, -k, x) for (lag, odd), k, x in lags if not odd and (lag > 0 or (lag == 0 and k < order))),
        default=(count, 0, None),
    )
    if write and _plain(write.value) != _plain(later(read.value, lag)):
        count = min(count, max(lag, 1))
    if (ahead := min(count, lag)) < 2:
        return count
    if index + slope * (ahead - 1) >= LONGEST_ARRAY:
        raise CodeError(f"an array may have at most {LONGEST_ARRAY:,} elements")
    low, high = sorted((index + slope, index + slope * (ahead - 1)))
    array.reach(high + 1)
    time = 1
    for _, run in groupby(array.items[low : high + 1 : abs(slope)][:: 1 if slope > 0 else -1], key=id):
        item, *others = run
        held = item.value if isinstance(item, Cell) else item or array.fill
        value = held.at(index + slope * time) if isinstance(held, Stretch) else held
        if value is None or _plain(value) != _plain(later(read.value, time)):
            return time
        if others and is_a_signal(value) and not (isinstance(held, Stretch) and held.slope == slope):
            return time + 1
        time += 1 + len(others)
    return count
