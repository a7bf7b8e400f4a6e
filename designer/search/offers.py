"""Where a search gets its series: from the scheme itself, or from its closed-form codes."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from designer.problem.resolved import Problem
from designer.scheme import Code, Parameter
from designer.scheme.space import Space
from designer.search import neighbours
from designer.search.candidate import Candidate
from designer.search.series import Series
from designer.search.spaces import goal_of

MakeCandidate = Callable[[Space, Code], Candidate]


def own_series(space: Space, problem: Problem, make: MakeCandidate) -> list[Series] | None:
    """The series of `Scheme.code_series`; None if the scheme has none."""

    def at(codes: Sequence[Code], place: int) -> list[Candidate]:
        return [make(space, space.with_final_delay(codes[place]))]

    offered = space.scheme.code_series(goal_of(space, problem))
    if offered is None:
        return None
    return [Series(len(codes), partial(at, codes)) for codes in offered if len(codes)]


def starting_series(space: Space, problem: Problem, make: MakeCandidate) -> Iterator[Series]:
    """For each message length, the codes of `Scheme.starts` under a growing guarantee.

    More guarantee loses less as a rule, but no scheme promises it. So these prove nothing.
    """

    def at(
        k: int, path: neighbours.Guarantees, kind: dict[str, str], first: int, place: int
    ) -> list[Candidate]:
        found = map(space.worth_trying, neighbours.starts_at(space, k, path[first + place], kind))
        return list(dict.fromkeys(make(space, code) for code in found if code))

    for kind in _kinds(space):
        for k, path in neighbours.paths(space, problem):
            first = next((skip for skip in _beginnings(path) if at(k, path, kind, skip, 0)), None)
            if first is not None:
                yield Series(len(path) - first, partial(at, k, path, kind, first))


def _beginnings(path: neighbours.Guarantees) -> Iterator[int]:
    """Where a series may begin. Some schemes have no code until each hop survives an erasure."""
    leading = min(len(path), len(path[0]) + 1)
    yield from range(leading)
    # On unlike hops the worst one takes several erasures before the best takes any.
    yield from itertools.islice((at for at in range(leading, len(path)) if all(path[at])), 1)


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
