"""For spaces too large to cover: good codes to start from, and the codes around a good one."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from designer.channels.models import Iid
from designer.loss.links import Links
from designer.problem.resolved import Problem
from designer.scheme import Code, WindowRule
from designer.scheme.space import Space, labelled

_GRID = 60

Item = TypeVar("Item")


def starts(space: Space, problem: Problem) -> Iterator[Code | None]:
    """For each message length, guarantees that grow where the loss is worst, or evenly."""
    spare = space.T - sum(space.N)
    if spare < 0:
        return
    links = Links([Iid(channel.loss) for channel in problem.channels], space.T)
    for k in _thinned(range(1, spare + 2)):
        steps = 0 if space.exact_N or not space.scheme.has_guarantee else spare + 1 - k
        paths = _worst_hop_first(links, k, space.N, steps), _evenly(space.N, steps)
        for N in dict.fromkeys(N for path in paths for N in _thinned(list(path))):
            for code in space.scheme.starts(k, N, space.T):
                yield (first := space.nearest(labelled(code)))
                if first and first.params.keys() != code.params.keys():
                    yield space.nearest(labelled(code), otherwise=-1)


def around(space: Space, code: Code) -> Iterator[Code | None]:
    """One or two steps away. A step moves one number, all of one hop's, or one on every hop."""
    centre = labelled(code)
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


def _thinned(items: Sequence[Item]) -> list[Item]:
    places = np.unique(np.geomspace(1, len(items), 2 * _GRID).round().astype(int)) - 1
    return list(items) if len(items) <= _GRID else [items[place] for place in places]


def _worst_hop_first(
    links: Links, k: int, least: tuple[int, ...], steps: int
) -> Iterator[tuple[int, ...]]:
    def loss(hop: int) -> float:
        return links.at_least([WindowRule((hop,), range(k + N[hop]), N[hop])])

    N = list(least)
    yield least
    for _ in range(steps):
        N[max(range(len(N)), key=loss)] += 1
        yield tuple(N)


def _evenly(least: tuple[int, ...], steps: int) -> Iterator[tuple[int, ...]]:
    N = list(least)
    yield least
    for _ in range(steps):
        N[N.index(min(N))] += 1
        yield tuple(N)
