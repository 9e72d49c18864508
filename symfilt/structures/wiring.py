"""How the parts of a filter are joined: in cascade, side by side, or both."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Wiring(NamedTuple):
    """Members in cascade, or fed the same signal with their outputs added. A member may be a `Wiring`.

    >>> Wiring.of([Wiring.of([0, 1], parallel=True), Wiring.of([2, 3])]).formula("H{}".format)
    '(H0 + H1)*H2*H3'
    """

    members: tuple[Any, ...]
    parallel: bool = False

    @classmethod
    def of(cls, members: Iterable[Any], *, parallel: bool = False) -> "Wiring":
        """Join `members`, without groups inside groups of the same kind."""
        flat: list[Any] = []
        for member in members:
            inner = isinstance(member, Wiring) and (member.parallel == parallel or len(member.members) == 1)
            flat += member.members if inner else [member]
        return flat[0] if len(flat) == 1 and isinstance(flat[0], Wiring) else cls(tuple(flat), parallel)

    @property
    def is_flat(self) -> bool:
        return not any(isinstance(member, Wiring) for member in self.members)

    def leaves(self) -> Iterator[Any]:
        for member in self.members:
            yield from member.leaves() if isinstance(member, Wiring) else [member]

    def map(self, change: Callable[[Any], Any]) -> "Wiring":
        """Return the same wiring of other leaves, which are made in order."""
        members = (m.map(change) if isinstance(m, Wiring) else change(m) for m in self.members)
        return Wiring(tuple(members), self.parallel)

    def numbered(self) -> "Wiring":
        """Return the same wiring with each leaf's place among `leaves()` in its stead."""
        places = count()
        return self.map(lambda _: next(places))

    def fold(self, leaf: Callable[[Any], T], times: Callable[[T, T], T], plus: Callable[[T, T], T]) -> T:
        """Return the value of the whole, from that of each leaf and the rules for two in a row or side by side."""
        values = (m.fold(leaf, times, plus) if isinstance(m, Wiring) else leaf(m) for m in self.members)
        total = next(values)
        for value in values:
            total = (plus if self.parallel else times)(total, value)
        return total

    def formula(self, leaf: Callable[[Any], str], times: str = "*") -> str:
        """Write the whole as sums and products."""
        texts = [
            leaf(m)
            if not isinstance(m, Wiring)
            else ("({})" if m.parallel else "{}").format(m.formula(leaf, times))
            for m in self.members
        ]
        return (" + " if self.parallel else times).join(texts)
