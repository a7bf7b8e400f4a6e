"""Exact chances of the rules on Markov hops.

Only sums and products of chances occur, never a difference, so the smallest results keep
their full relative precision.
"""

from collections import Counter
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from designer.channels.models import Markov, RandomChannel, either
from designer.loss.rules import Offsets
from designer.support.arrays import Floats
from designer.support.work import count_work

Hops = tuple[RandomChannel, ...]

# The tuning values here are judgements, not measured optima.
_MAX_STATES = 64
"""The most states of joined hops. A table's work grows with their cube; past this the loss is
simulated."""
_FEWEST_PARITIES = 31
"""A table of fewer is hardly quicker to make."""
_MAX_TABLE_WORK = 3e8
"""Cell updates past which the loss is simulated: time against an exact answer."""
_MAX_TABLE_CELLS = 2e7
"""The same for memory, at 8 bytes a cell."""


@lru_cache(maxsize=256)
def pooled(hops: Hops) -> Markov | None:
    """The chain of "erased on any of these hops", or None if it has too many states."""
    groups = [_alike(channel.markov, count) for channel, count in Counter(hops).items()]
    if np.prod([len(group.start) for group in groups]) > _MAX_STATES:
        return None
    return reduce(Markov.joined, groups)


def count_tails(chain: Markov, offsets: Offsets, forced: range, most: int) -> Floats:
    """[c, 0]: the chance of c or more erasures at `offsets`, for c up to `most`.

    [c, 1 + i]: the same, with one of them at offsets[forced[i]].
    """
    gaps = np.diff(offsets, prepend=offsets[0]).tolist()
    states = len(chain.start)
    # One product takes a step and splits its outcome into spared and erased.
    steps = {gap: np.linalg.matrix_power(chain.step, gap) for gap in set(gaps)}
    moves = {g: np.stack([s * (1 - chain.erase), s * chain.erase]) for g, s in steps.items()}
    # mass[(c, column), state]. The last count stands for all from `most` on.
    columns = 1 + len(forced)
    mass = np.zeros(((most + 1) * columns, states))
    mass[:columns] = chain.start
    for index, gap in enumerate(gaps):
        mass, erased = mass @ moves[gap]
        if index in forced:
            mass[1 + forced.index(index) :: columns] = 0
        mass[columns:] += erased[:-columns]
        mass[-columns:] += erased[-columns:]
    return np.minimum(_tails(mass.sum(axis=1).reshape(-1, columns)), 1)


@lru_cache(maxsize=16)
def run_tails(hops: Hops, longest: int) -> Floats:
    """[n, c]: the chance of c or more erasures in n slots in a row, for n up to `longest`."""
    return np.minimum(_tails(_run_counts(hops, longest)), 1).T


@lru_cache(maxsize=16)
def _run_counts(hops: Hops, longest: int) -> Floats:
    """[c, n]: the chance of exactly c erasures in n slots in a row."""
    chain = pooled(hops)
    assert chain is not None
    # mass[c, state]: the chance of exactly c erasures so far.
    mass = np.zeros((longest + 2, len(chain.start)))
    mass[0] = chain.start
    by_count = np.zeros((longest + 2, longest + 1))
    by_count[0, 0] = 1
    for n in range(1, longest + 1):
        erased = mass[:-1] * chain.erase
        mass *= 1 - chain.erase
        mass[1:] += erased
        by_count[:, n] = mass.sum(axis=1)
        mass = mass @ chain.step
    return by_count


def diagonal_loss(hops: Hops, spacing: int, k: int, N: int, longest: int) -> float | None:
    """The loss of the (k + N, k) code with evenly spaced symbols; None if it is too much work.

    Codes up to `longest` are likely to be asked for next, so one table serves many: those
    with up to a round number of parities.
    """
    if (chain := pooled(hops)) is None:
        return None
    if len(chain.start) == 1:
        # A codeword is the message's own packet, the N after it, and k - 1 in a row around those.
        count_work(20 * longest + 0.03 * longest**2, once=(hops, longest))
        shared, around = _run_counts(hops, longest)[:, N], _scan_tails(hops, longest)[:, k - 1]
        return min(1.0, float(chain.erase[0] * (shared[: N + 1] @ around[N::-1])))
    # N is rounded up to one below a power of 2 or, if that is too much, a multiple of 32 or of 8.
    for wanted in max(_FEWEST_PARITIES, 2 ** N.bit_length() - 1), N | 31, N | 7:
        parities = min(longest - 1, wanted)
        counts = min(parities + 1, longest / 2)
        cells = len(chain.start) ** 3 * counts**2
        work = cells * (longest - 4 * counts / 3)
        if cells <= _MAX_TABLE_CELLS and work <= _MAX_TABLE_WORK:
            count_work(
                100 * longest * len(chain.start) + 0.02 * work,
                once=(hops, spacing, longest, parities),
            )
            return float(_diagonal_table(hops, spacing, longest, parities)[k, N])
    return None


@lru_cache(maxsize=16)
def _scan_tails(hops: Hops, longest: int) -> Floats:
    """[c, m]: the chance that some m in a row of 2m independent slots hold c or more erasures.

    This is the exact scan statistic of Naus (1982), multiplied out so that no term is negative.
    """
    exactly = _run_counts(hops, longest)
    at_most, chances = np.cumsum(exactly, axis=0), _tails(exactly)
    chances[1:] *= 1 + at_most[:-1]
    chances[2:] += exactly[2:] * np.cumsum(at_most, axis=0)[:-2]
    return chances


@lru_cache(maxsize=256)
def _diagonal_table(hops: Hops, spacing: int, longest: int, parities: int) -> Floats:
    """table[k, N]: the loss of the diagonal (k + N, k) code, for k + N <= longest, N <= parities.

    Put the message's own erased packet in slot 0. Its codeword i holds the i slots to the
    left, the N slots after 0, and the k - 1 - i slots after those. Step u takes in the slot -u
    and the slot k + N - u together, and tracks the erasures on the left and the most that any
    codeword has so far. The right side is walked backwards, which a reversible chain allows,
    so the walk does not depend on N and one pass fills the whole table.
    """
    chain = pooled(hops)
    assert chain is not None
    step = np.linalg.matrix_power(chain.step, spacing)
    # Slot 0 is erased, so only the states that can erase matter there.
    own = np.flatnonzero(chain.erase)
    closing = _closing(step, chain.erase, parities + 1)[..., own]
    table = np.zeros((longest + 1, parities + 1))
    if not len(own):
        return table
    # 1. Axes: state in slot 0, state on the left, state on the right, most, erasures on the left.
    mass = np.einsum("zl,r->zlr", np.eye(len(step))[own], chain.start)[..., None, None]
    both_sides = np.kron(step, step).T
    for k in range(1, longest + 1):
        N = np.arange(min(parities, longest - k) + 1)[:, None]
        mass = _capped(mass, len(N) - 1)
        # 2. The code fails if the N slots after slot 0 bring the most up to N.
        by_most = mass.sum(axis=1).sum(axis=-1)
        missing = np.maximum(N - np.arange(by_most.shape[-1]), 0)
        table[k, : len(N)] = np.einsum("zrm,nmrz->n", by_most, closing[N, missing])
        # 3. One more message symbol is one more slot on each side.
        mass = _widen(mass, both_sides, chain.erase)
    return np.minimum(table, 1)


def _alike(chain: Markov, count: int) -> Markov:
    """Equal hops need only one state for each number of them that is bad."""
    if len(chain.start) == 1:
        return chain._replace(erase=np.array([either([chain.erase[0]] * count)]))

    def heads(coins: list[Floats]) -> Floats:
        return np.asarray(reduce(np.convolve, coins))

    mixes = [[0] * (count - bad) + [1] * bad for bad in range(count + 1)]
    return Markov(
        heads([chain.start] * count),
        np.array([heads([chain.step[state] for state in mix]) for mix in mixes]),
        np.array([either([chain.erase[state] for state in mix]) for mix in mixes]),
    )


def _tails(mass: Floats) -> Floats:
    return np.cumsum(mass[::-1], axis=0)[::-1]


def _closing(step: Floats, erase: Floats, slots: int) -> Floats:
    """[N, c, r, z]: from state r, c or more of N slots are erased, then one more in state z."""
    mass = np.zeros((slots + 1, *step.shape))
    mass[0] = np.eye(len(step))
    closing = np.empty((slots, *mass.shape))
    for N in range(slots):
        mass = mass @ step
        erased = mass * erase
        closing[N] = _tails(erased)
        mass *= 1 - erase
        mass[1:] += erased[:-1]
    return closing


def _widen(mass: Floats, both_sides: Floats, erase: Floats) -> Floats:
    """Take in one more slot on each side. `both_sides` moves the pair of states."""
    own, states, size = len(mass), len(erase), mass.shape[-1]
    mass = (both_sides @ mass.reshape(own, states**2, -1)).reshape(mass.shape)
    wider = np.zeros((own, states, states, size + 1, size + 1))
    # An erasure on the right adds one to the most, and one on the left to its own count.
    outcomes = [[(n, c) for n, c in enumerate((1 - chance, chance)) if c] for chance in erase]
    for left, right in product(range(states), repeat=2):
        source, target = mass[:, left, right], wider[:, left, right]
        for (on_left, left_chance), (on_right, right_chance) in product(
            outcomes[left], outcomes[right]
        ):
            shifted = target[:, on_right : on_right + size, on_left : on_left + size]
            shifted += source * (left_chance * right_chance)
    # Where the left side alone has overtaken the most, it is the most.
    count = np.arange(1, size + 1)
    wider[..., count, count] += wider[..., count - 1, count]
    wider[..., count - 1, count] = 0
    return wider


def _capped(mass: Floats, cap: int) -> Floats:
    """Counts past the largest N still to come need not be told apart."""
    if mass.shape[-1] > cap + 1:
        mass[..., cap, :] = mass[..., cap:, :].sum(axis=-2)
        mass[..., cap] = mass[..., cap:].sum(axis=-1)
    return mass[..., : cap + 1, : cap + 1]
