"""The closed-form codes of `Scheme.starts`, in series. They give a listing a design to beat."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial

import numpy as np

from designer.problem.resolved import Problem
from designer.scheme import Code, Parameter
from designer.scheme.space import Space, labelled
from designer.support.work import count_work

_MOST_LENGTHS = 48
"""Of more message lengths, so many are tried, in equal ratios. More finds a better start, later:
120 gave no better pick on the benchmark."""

CodesAt = Callable[[int], Sequence[Code]]


def starting_series(space: Space, problem: Problem) -> Iterator[tuple[range, CodesAt]]:
    """For each message length, the places of a growing guarantee, and the codes at each.

    More guarantee loses less as a rule, but no scheme promises it. So these prove nothing.
    """
    from scipy.special import bdtrc

    losses = [channel.loss for channel in problem.channels]
    spare = space.T - sum(space.N)
    for kind, k in itertools.product(_kinds(space), _lengths(spare + 1)):
        steps = spare + 1 - k if space.scheme.has_guarantee and not space.exact_N else 0

        def failure(hop: int, tolerated: int, k: int = k) -> float:
            return float(bdtrc(tolerated, k + tolerated, losses[hop]))

        # The guarantee grows evenly, or where the loss is worst.
        unlike = len(set(losses)) > 1 and steps
        for need in [*([failure] if unlike else []), lambda _, tolerated: -tolerated]:
            guarantee = partial(_grown, [space.N], need)
            codes_at = cache(partial(_starts, space, k, kind, guarantee))
            first = next(filter(codes_at, _beginnings(guarantee, steps)), None)
            if first is not None:
                yield range(first, steps + 1), codes_at


def _grown(
    known: list[tuple[int, ...]], need: Callable[[int, int], float], place: int
) -> tuple[int, ...]:
    """Each erasure more goes to the hop with the highest `need(hop, tolerated)`."""
    while len(known) <= place:
        N = list(known[-1])
        count_work(8 * len(N))
        N[max(range(len(N)), key=lambda hop: need(hop, N[hop]))] += 1
        known.append(tuple(N))
    return known[place]


def _starts(
    space: Space,
    k: int,
    kind: Mapping[str, str],
    guarantee: Callable[[int], tuple[int, ...]],
    place: int,
) -> list[Code]:
    """A parameter that the scheme leaves open takes its first value, and its last."""
    found = []
    for start in space.scheme.starts(k, guarantee(place), space.T):
        if all(start.params.get(name, value) == value for name, value in kind.items()):
            count_work(130)
            wanted = labelled(start) | dict(kind)
            found.append(first := space.nearest(wanted))
            if first and first.params.keys() != start.params.keys():
                found.append(space.nearest(wanted, -1))
    return list(filter(None, map(space.worth_trying, found)))


def _beginnings(guarantee: Callable[[int], tuple[int, ...]], steps: int) -> Iterator[int]:
    """Where a series may begin. Some schemes have no code until each hop survives an erasure."""
    leading = 1 + min(steps, len(guarantee(0)))
    yield from range(leading)
    # On unlike hops the worst one takes several erasures before the best takes any.
    yield from itertools.islice((at for at in range(leading, steps + 1) if all(guarantee(at))), 1)


def _kinds(space: Space) -> Iterator[dict[str, str]]:
    """Each choice of the parameters that are words. Such codes cannot share a series."""
    words = {
        parameter.name: [value for value in parameter.values if isinstance(value, str)]
        for parameter in space.scheme.parameters
        if isinstance(parameter, Parameter) and isinstance(parameter.values, list | tuple)
    }
    words = {name: values for name, values in words.items() if values}
    for values in itertools.product(*words.values()):
        yield dict(zip(words, values, strict=True))


def _lengths(most: int) -> list[int]:
    """Longest first, as those have the best rates."""
    if most <= _MOST_LENGTHS:
        return list(range(most, 0, -1))
    return sorted({round(k) for k in np.geomspace(1, most, _MOST_LENGTHS)}, reverse=True)
