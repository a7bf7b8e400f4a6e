"""For spaces too large to list: good codes to start from, and the codes around a good one."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from designer.problem.resolved import Problem
from designer.scheme import Code
from designer.scheme.space import Space, labelled

_GRID = 60

Item = TypeVar("Item")


class Guarantees:
    """Guarantees that grow from `least` by one erasure at a time, worked out as far as asked.

    `need(hop, tolerated)` says which hop gets the next: the one for which it is highest.
    """

    def __init__(
        self, least: tuple[int, ...], steps: int, need: Callable[[int, int], float]
    ) -> None:
        self._known, self._steps, self._need = [least], steps, need

    def __len__(self) -> int:
        return self._steps + 1

    def __getitem__(self, place: int) -> tuple[int, ...]:
        while len(self._known) <= place:
            N = list(self._known[-1])
            N[max(range(len(N)), key=lambda hop: self._need(hop, N[hop]))] += 1
            self._known.append(tuple(N))
        return self._known[place]


def paths(space: Space, problem: Problem) -> Iterator[tuple[int, Guarantees]]:
    """For some message lengths k, guarantees that grow where the loss is worst, or evenly."""
    from scipy.special import bdtrc

    spare = space.T - sum(space.N)
    losses = [channel.loss for channel in problem.channels]
    grows = space.scheme.has_guarantee and not space.exact_N
    for k in thinned(range(1, spare + 2)):
        steps = spare + 1 - k if grows else 0
        if len(set(losses)) > 1 and steps:

            def failure(hop: int, tolerated: int, k: int = k) -> float:
                return float(bdtrc(tolerated, k + tolerated, losses[hop]))

            yield k, Guarantees(space.N, steps, failure)
        yield k, Guarantees(space.N, steps, lambda _, tolerated: -tolerated)


def starts_at(space: Space, k: int, N: tuple[int, ...], kind: Mapping[str, str]) -> Iterator[Code]:
    """The scheme's closed-form codes for k and N, with the values of `kind`.

    A parameter that the scheme leaves open takes its first value, and its last.
    """
    for start in space.scheme.starts(k, N, space.T):
        if any(start.params.get(name, value) != value for name, value in kind.items()):
            continue
        wanted = labelled(start) | dict(kind)
        if first := space.nearest(wanted):
            yield first
            if first.params.keys() != start.params.keys() and (last := space.nearest(wanted, -1)):
                yield last


def starts(space: Space, problem: Problem) -> Iterator[Code]:
    """Closed-form codes from all over the space."""
    for k, path in paths(space, problem):
        for place in thinned(range(len(path))):
            yield from starts_at(space, k, path[place], {})


def around(space: Space, code: Code) -> Iterator[Code | None]:
    """One or two steps away. A step moves one number, all of one hop's, or one on every hop."""
    choices = labelled(code)
    centre = {label: choices[label] for label in space.searched_labels(code)}
    numbers = [label for label, value in centre.items() if isinstance(value, int)]
    groups: dict[str, list[str]] = {}
    for label in numbers:
        if by_hop := re.fullmatch(r"(\D+)(\d+)", label):
            for part in by_hop.groups():
                groups.setdefault(part, []).append(label)
    moved = [[label] for label in numbers] + [group for group in groups.values() if len(group) > 1]
    steps = [dict.fromkeys(labels, sign) for labels in moved for sign in (1, -1)]
    for first, second in itertools.combinations_with_replacement([{}, *steps], 2):
        change = Counter(first)
        change.update(second)
        yield space.nearest(centre | {label: centre[label] + by for label, by in change.items()})


def thinned(items: Sequence[Item], most: int = _GRID) -> list[Item]:
    """All the items if they are few; else the first ones, and ever fewer of the later."""
    if len(items) <= most:
        return list(items)
    places = np.unique(np.geomspace(1, len(items), 2 * most).round().astype(int)) - 1
    return [items[place] for place in places]
