"""One stream that holds every admissible pattern of 2T + 1 slots, on all hops at once.

That is the span from T slots before a message to its deadline. Each hop repeats a cycle that holds
all of its own patterns. The cycles' lengths have no common factor, so every combination occurs.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from designer.support.arrays import Mask

_MAX_WINDOWS_A_HOP = 60_000


def every_pattern(T: int, N: Sequence[int], most_slots: int) -> tuple[Mask, int] | None:
    """The stream and how many patterns it holds, or None if it would be too long."""
    limit = min(most_slots, _MAX_WINDOWS_A_HOP)
    counts = [sum(1 for _ in islice(_windows(T, tolerated), limit + 1)) for tolerated in N]
    if max(counts) > limit or math.prod(counts) > most_slots:
        return None
    cycles: list[list[bool]] = []
    for tolerated, count in zip(N, counts, strict=True):
        cycle = _cycle(T, tolerated, count) if tolerated else [False]
        while any(math.gcd(len(cycle), len(other)) > 1 for other in cycles):
            cycle.append(False)
        cycles.append(cycle)
    slots = math.prod(map(len, cycles)) + 3 * T + 1
    if slots > most_slots:
        return None
    return np.stack([np.resize(cycle, slots) for cycle in cycles]), math.prod(counts)


def _next_windows(window: int, T: int, tolerated: int) -> tuple[int, ...]:
    """A window is an integer, with its newest slot in bit 0."""
    calm = window % (1 << 2 * T) << 1
    return (calm | 1, calm) if (window % (1 << T)).bit_count() < tolerated else (calm,)


def _windows(T: int, tolerated: int) -> Iterator[int]:
    stack = [(0, 2 * T + 1)]
    while stack:
        window, left = stack.pop()
        if left:
            stack += [(longer, left - 1) for longer in _next_windows(window, T, tolerated)]
        else:
            yield window


def _cycle(T: int, tolerated: int, count: int) -> list[bool]:
    """From calm, always on to the nearest window not yet seen, and back to calm."""
    walk, seen = [0], {0}
    while len(seen) < count:
        came_from, queue = {walk[-1]: -1}, deque([walk[-1]])
        while (window := queue.popleft()) in seen:
            for following in _next_windows(window, T, tolerated):
                if following not in came_from:
                    came_from[following] = window
                    queue.append(following)
        seen.add(window)
        path = []
        while window != walk[-1]:
            path.append(window)
            window = came_from[window]
        walk += reversed(path)
    slots = [bool(window & 1) for window in walk[1:]]
    return slots + [False] * (2 * T + 1 - slots[::-1].index(True))
