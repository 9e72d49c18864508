"""Which way the code goes where it tests its parameters. Whichever is read, its conditions are assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from symfilt.algebra import effort
from symfilt.algebra.expressions.trees import conjuncts, sorted_symbols
from symfilt.algebra.polynomials.arithmetic import Poly, padded
from symfilt.algebra.reals.points import samples
from symfilt.algebra.reals.signs import holds
from symfilt.filters.stage import Stage, pooled
from symfilt.readers.code.entry import Pass
from symfilt.readers.code.graph import stages_of
from symfilt.readers.code.limits import MOST_PATHS, CodeError, LimitError, NoValueError, UnsteadyError
from symfilt.readers.code.naming import Call, chosen_function
from symfilt.readers.code.program import Program
from symfilt.readers.code.state import AgainError, Fork, Lessons
from symfilt.readers.code.statements import Machine
from symfilt.syntax import to_text

_MOST_TRIES = 200  # of one path, each with something learnt
_HIGHEST_IN_CASES = 16
_POINTS = 200
_THIN = sp.Rational(1, 10)  # of |x| < c, where a series stands in for a formula


@dataclass(frozen=True)
class Outcome:
    machine: Machine
    stages: tuple[Stage, ...] = ()
    error: CodeError | None = None
    needless: frozenset[Fork] = frozenset()  # the filter is the same on their other side

    @property
    def symbols(self) -> set[sp.Symbol]:
        return set(sorted_symbols(x for stage in self.stages for x in stage.expressions()))

    @property
    def order(self) -> int:
        return pooled(self.stages).order if self.stages else 0

    @property
    def rank(self) -> tuple[int, ...]:
        """The way that is meant keeps the most of the arguments, and leaves the least unset."""
        m = self.machine
        given = sum(m.symbols.get(x) in m.arguments for x in self.symbols)
        return not self.error, self.order > 0, given, given - len(self.symbols), self.order

    @property
    def conditions(self) -> list[sp.Basic]:
        return [
            c for fork in self.machine.forks if fork not in self.needless for c in conjuncts(fork.condition)
        ]


@dataclass
class Reader:
    program: Program
    setup: Sequence[Call]
    run: Call
    output: str | None
    define: Mapping[str, str]
    assumed: Sequence[sp.Basic]
    lessons: Lessons = field(default_factory=Lessons)
    _left: int = MOST_PATHS

    def best(self, choices: Sequence[bool] = (), first: Outcome | None = None) -> Outcome:
        """Return the best outcome of the paths that start with these choices."""
        found = first = first or self._followed(choices)
        forks = first.machine.forks
        for at in reversed(range(len(choices), len(forks))):
            if self._left <= 0:
                break
            turned = [*(fork.taken for fork in forks[:at]), not forks[at].taken]
            other = self._followed(turned)
            familiar = {x.node for x in other.machine.forks} <= {x.node for x in forks}
            if not (familiar and other.rank < first.rank):
                other = self.best(turned, other)
            found = self._better(found, other, forks[at], at)
        return found

    def _better(self, ours: Outcome, other: Outcome, fork: Fork, at: int) -> Outcome:
        if not (ours.error or other.error) and ours.stages == other.stages:
            later = [
                {x.condition for x in one.machine.forks[at + 1 :] if x not in one.needless}
                for one in (ours, other)
            ]
            kept = ours if later[1] <= later[0] else other if later[0] <= later[1] else None
            (kept or ours).machine.notes |= ours.machine.notes | other.machine.notes
            return replace(kept, needless=kept.needless | {kept.machine.forks[at]}) if kept else ours
        at_a_point = isinstance(fork.condition, sp.Eq | sp.Ne) and not fork.whole
        rare = _thin_side(fork) if fork.guards is None or at_a_point else fork.guards
        usual, unusual = (other, ours) if rare == fork.taken else (ours, other)
        for failed in (x for x in (usual, unusual) if x.error and not isinstance(x.error, NoValueError)):
            if failed is usual or rare is None:  # code that is not understood is never skipped
                return failed if ours.error and other.error else self._open(failed, fork, failed.error)
        if any(x.rank[:2] != (True, True) for x in (ours, other)):
            return max(usual, unusual, key=lambda x: x.rank)
        if rare is not None and _never_taken(usual, at) and not _never_taken(unusual, at):
            return unusual
        if rare is not None:
            return max(usual, unusual, key=lambda x: x.rank[2]) if fork.guards is not None else usual
        modes = not fork.condition.free_symbols & (ours.symbols | other.symbols)
        if ours.rank[2:4] != other.rank[2:4] and not (modes and ours.rank[3] == other.rank[3]):
            return max(ours, other, key=lambda x: x.rank)
        if not (modes or fork.whole) and (both := _in_cases(ours, other, fork, at)):
            return both
        return self._open(ours, fork, fork.node.error("the code has a filter for each side of this test"))

    def _open(self, outcome: Outcome, fork: Fork, error: CodeError | None) -> Outcome:
        remedy = f"; to read one side of {to_text(fork.condition):.100}, settle that with assume or define"
        return Outcome(outcome.machine, error=CodeError(f"{error}{remedy * (';' not in str(error))}"))

    def _followed(self, choices: Sequence[bool]) -> Outcome:
        self._left -= 1
        lessons = self.lessons
        lessons.indices, lessons.flat = {}, False
        for _ in range(_MOST_TRIES):
            m = Machine(self.program, self.define, self.assumed, lessons, choices)
            try:
                m.running_class = (
                    [x.name for x in m.lineage(owner)]
                    if (owner := chosen_function(m, self.run, runs=True)[1])
                    else []
                )
                outcome = Outcome(m, tuple(stages_of(Pass(m, self.setup, self.run, self.output).equations())))
            except AgainError:
                continue
            except LimitError:
                raise
            except CodeError as error:
                if isinstance(error, UnsteadyError) and not lessons.flat:
                    lessons.flat = True
                    continue
                outcome = Outcome(m, error=error)
            if not m.has_learnt():
                return outcome
        raise LimitError(
            f"the state of {self.run.name} was not found in {_MOST_TRIES} tries; name its set-up function"
        )


def _never_taken(outcome: Outcome, at: int) -> bool:
    """Say whether no point is found for this side of a test that is too hard to decide. It only picks between paths."""
    m = outcome.machine
    conditions = [*m.assumed[: m.given_count], *(x.condition for x in m.forks[: at + 1])]
    symbols, own = sorted_symbols(conditions), conditions[-1]
    positive = [sp.Gt(x, 0) for x in sorted_symbols([own])]
    if not own.atoms(sp.Function):  # or it leaves only values below 0, as a lone clamp would not
        alone, together = (holds(own, [*x, *positive], effort.SCREENING) for x in ([], conditions[:-1]))
        return together is False and alone is None
    return next(samples(conditions, symbols, _POINTS, exactly=False), None) is None


def _in_cases(ours: Outcome, other: Outcome, fork: Fork, at: int) -> Outcome | None:
    """Return one filter whose coefficients have a case for each side, as for a boost and for a cut."""
    later = [
        {x.condition for x in one.machine.forks[at + 1 :] if x not in one.needless} for one in (ours, other)
    ]
    if not later[1] <= later[0]:
        return None
    pairs = [
        x.stages if len(ours.stages) == len(other.stages) else (pooled(x.stages),) for x in (ours, other)
    ]
    stages = []
    for a, b in zip(*pairs, strict=True):
        order = max(a.order, b.order)
        if order > _HIGHEST_IN_CASES or min(a.excess, b.excess) < 0:
            return None
        top, bottom = (
            tuple(sp.Piecewise((x, fork.condition), (y, True)) for x, y in zip(*rows, strict=True))
            for rows in zip(_padded(a, order), _padded(b, order), strict=True)
        )
        stages.append(Stage.of(sp.S.One, [top], [bottom]))
    return replace(ours, stages=tuple(stages), needless=ours.needless | {fork})


def _padded(stage: Stage, order: int) -> list[Poly]:
    top, bottom = stage.polynomials()
    zeros = (sp.S.Zero,) * (order - stage.order)
    return [padded(tuple(stage.gain * c for c in top) + zeros, order + 1), bottom + zeros]


def _thin_side(fork: Fork) -> bool | None:
    """Return the side that holds only at a point or close to one, as x == 0 and fabs(x) < 1e-3 do."""
    c = fork.condition
    if isinstance(c, sp.Eq | sp.Ne):
        return fork.taken == isinstance(c, sp.Eq) if not fork.whole else None
    if not c.is_Relational or not c.lts.free_symbols ^ c.gts.free_symbols:
        return None
    x, bound = (c.lts, c.gts) if c.gts.is_number else (c.gts, c.lts)
    if bound.is_number and ((x.is_nonnegative and abs(bound) <= _THIN) or 0 < bound <= _THIN**3):
        return fork.taken == (x is c.lts)
    return None
