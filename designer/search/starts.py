"""The closed-form codes of `Scheme.starts`, in series. They give a listing a design to beat."""

import itertools
import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache

import numpy as np

from designer.design.bounds import highest_rate
from designer.problem.resolved import Problem
from designer.scheme import Code, Parameter
from designer.scheme.space import Space, labelled
from designer.search.criteria import Criteria, Rank
from designer.search.ranges import Parts
from designer.search.series import Series, Stretch
from designer.support.work import count_work

# These are judgements. More lengths or guarantees find a better start, later.
_MOST_LENGTHS = 48
"""Of more message lengths, so many are tried, in equal ratios."""
_EVERY_GUARANTEE_UP_TO = 24
"""The erasures on a hop from which guarantees are passed over, and grow by this part of them."""
_SELDOM = 1e-3
"""The share of failing codewords at which hops are compared."""


@dataclass(frozen=True)
class Starts:
    """The starting codes with the guarantee `N`, and those with the guarantees that grow from it.

    Those of one guarantee are a series of ever shorter messages. A shorter one loses less as a
    rule, but no scheme promises it. So these prove nothing.

    Attributes:
        words: The values of the parameters that are words. Other values make other series.
        losses: Each hop's loss, by which the guarantee grows. With equal ones it grows evenly.
    """

    space: Space
    words: Mapping[str, str]
    losses: Sequence[float]
    N: tuple[int, ...]
    least_loss: float = 0.0

    @property
    def rate(self) -> float:
        return highest_rate(self.space.scheme, self.space.T, self.N)

    def split(self, criteria: Criteria, bar: Rank) -> Parts:
        """See `Range`."""
        count_work(150)
        own = Stretch(Series(self.space, criteria, self.codes_at), self.places)
        return filter(None, [own, self.with_more_guarantee()])

    @property
    def places(self) -> range:
        """In the one list of lengths that all guarantees share, so that their series are alike."""
        lengths = _lengths(self.space.T + 1)
        longer = sum(length >= self._longest for length in lengths[1:])
        return range(longer, len(lengths) if self._longest else 0)

    def codes_at(self, place: int) -> list[Code]:
        """A parameter that the scheme leaves open takes its first value, and its last."""
        space, found = self.space, []
        for start in self._offered(min(_lengths(space.T + 1)[place], self._longest)):
            count_work(130)
            wanted = labelled(start) | dict(self.words)
            found.append(first := space.nearest(wanted))
            if first and first.params.keys() != start.params.keys():
                found.append(space.nearest(wanted, -1))
        return list(filter(None, map(space.worth_trying, found)))

    def with_more_guarantee(self) -> "Starts | None":
        """None if there is no room for more."""
        space, N, hops = self.space, list(self.N), len(self.N)
        passed_over = sum(N) // hops // _EVERY_GUARANTEE_UP_TO
        added = hops * (1 + passed_over) if passed_over else 1
        if space.exact_N or not space.scheme.has_guarantee or sum(N) + added > space.T:
            return None
        for _ in range(added):
            N[min(range(hops), key=lambda h: (_safe_length(N[h], self.losses[h]), N[h]))] += 1
        return replace(self, N=tuple(N))

    @cached_property
    def _longest(self) -> int:
        """The longest message for which the scheme offers a code; 0 if it offers none."""
        lengths = range(1, self.space.T + 2 - sum(self.N))
        return bisect_left(lengths, True, key=lambda k: not self._offered(k))

    def _offered(self, k: int) -> list[Code]:
        return [
            start
            for start in self.space.scheme.starts(k, self.N, self.space.T)
            if all(start.params.get(name, word) == word for name, word in self.words.items())
        ]


def starts(space: Space, problem: Problem) -> Iterator[Starts]:
    """For each choice of words, guarantees that grow evenly, and that grow where loss is worst."""
    choices = {
        parameter.name: [value for value in parameter.values if isinstance(value, str)]
        for parameter in space.scheme.parameters
        if isinstance(parameter, Parameter) and isinstance(parameter.values, list | tuple)
    }
    choices = {name: words for name, words in choices.items() if words}
    losses = tuple(channel.loss for channel in problem.channels)
    for words in itertools.product(*choices.values()) if sum(space.N) <= space.T else ():
        for by_hop in dict.fromkeys([losses, (max(losses),) * len(losses)]):
            yield Starts(space, dict(zip(choices, words, strict=True)), by_hop, space.N)


@lru_cache(4096)
def _safe_length(tolerated: int, loss: float) -> float:
    """The message length at which a code that survives so many erasures begins to fail."""
    from scipy.special import bdtrin

    if not 0 < loss < 1:
        return 0.0 if loss else math.inf
    return float(bdtrin(tolerated, 1 - _SELDOM, loss)) - tolerated


@cache
def _lengths(most: int) -> list[int]:
    """Longest first, as those have the best rates."""
    if most <= _MOST_LENGTHS:
        return list(range(most, 0, -1))
    return sorted({round(k) for k in np.geomspace(1, most, _MOST_LENGTHS)}, reverse=True)
