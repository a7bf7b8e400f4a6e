"""Which bursts an erasure model corrects, at every start within the code's period.

A burst is a run of packets in the order of sending. Nothing is claimed that was not tried: where
the period is unknown or the starts are too many, the answer is that the burst is not corrected.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from designer.loss.model import ErasureModel
from designer.packets.schedule import most_packets
from designer.support.arrays import Ints, Mask

# The tuning values here are judgements, not measured optima.
_MAX_SLOTS = 2**24
"""The most slots run to check bursts on several hops at once. More would prove more claims."""
_MAX_SLOTS_ALONE = 2**26
"""The same for the bursts of one hop."""
_SLOTS_A_CALL = 2**21
"""Slots given to the model at once: fewer calls against more memory."""
_STARTS_TRIED_FIRST = 4
"""Failing starts from which the longest burst is narrowed down before all are tried again."""
_PARTS = 37
"""The starts are tried in so many parts, to stop early on a failure. A prime, so that a part seldom
keeps step with the code's period."""


def placements(T: int, bursts: Sequence[int]) -> list[range]:
    """For each hop, the starts worth trying. One burst stays put; the others pass it by."""
    reach = 2 * T + max(bursts)
    anchor = next((hop for hop, burst in enumerate(bursts) if burst), 0)
    return [
        range(2 * reach + 1) if burst and hop != anchor else range(reach, reach + 1)
        for hop, burst in enumerate(bursts)
    ]


def pattern(T: int, bursts: Sequence[int], starts: Sequence[int]) -> Mask:
    """The bursts, with enough calm around them that nothing carries over."""
    first = min((start for start, burst in zip(starts, bursts, strict=True) if burst), default=0)
    ends = [
        start - first + burst if burst else 0 for start, burst in zip(starts, bursts, strict=True)
    ]
    erased = np.zeros((len(bursts), max(ends) + 2 * T + 1), bool)
    for row, end, burst in zip(erased, ends, bursts, strict=True):
        row[end - burst : end] = True
    return np.pad(erased, ((0, 0), (T, 0)))


def fails_at_once(model: ErasureModel, bursts: Sequence[int]) -> bool:
    """Whether one of these bursts, alone, loses a message at one start. It needs no period."""
    repeating = replace(model, period=math.lcm(*(s.period for s in model.schedules)))
    return _width(repeating, 0) <= _SLOTS_A_CALL and any(
        _alone(repeating, hop, np.array([0]), np.array(burst)).any()
        for hop, burst in enumerate(bursts)
        if burst
    )


def corrects(model: ErasureModel, bursts: Sequence[int]) -> bool:
    """Whether one burst on each hop, of these lengths in packets, is corrected at any starts."""
    if model.one_packet_a_slot and sum(bursts) > model.T:
        return False  # back to back, they leave no path
    struck = [hop for hop, burst in enumerate(bursts) if burst]
    # Each hop alone comes first: it is cheap, and most codes that fail, fail there.
    for hop in struck:
        starts = _every_start(model, hop)
        if starts is None or bursts[hop] > longest_possible(model, hop):
            return False
        if _alone(model, hop, starts, np.array(bursts[hop])).any():
            return False
    return len(struck) < 2 or _corrected_together(model, bursts, struck)


def longest_possible(model: ErasureModel, hop: int) -> int:
    """No code corrects a longer burst, since that could erase all of a message's T + 1 slots."""
    return most_packets(model.schedules[hop], model.T + 1) - 1


def longest_corrected(model: ErasureModel, hop: int, known: int) -> int:
    """The longest burst on this hop that is corrected at every start, with the other hops clean.

    `known` is a length that needs no proof.
    """
    starts = _every_start(model, hop)
    if starts is None:
        return known
    longest = longest_possible(model, hop)
    # 1. Bisect on a few starts. 2. Try that length at all starts, and repeat with those that fail.
    failed = starts
    while len(failed) and longest > known:
        few = failed[:: -(-len(failed) // _STARTS_TRIED_FIRST)]

        def passes(length: int, few: Ints = few) -> bool:
            return not _alone(model, hop, few, np.array(length)).any()

        longest = last_passing(known, longest, passes)
        if longest > known:
            failed = starts[_alone(model, hop, starts, np.array(longest))]
    # 3. A relay that adapts might lose to a shorter burst, so try them all where that is cheap.
    shorter = np.arange(known + 1, longest)
    if 0 < len(shorter) * len(starts) * _width(model, 0) <= _SLOTS_A_CALL:
        fails = _alone(model, hop, starts, shorter[:, None]).any(axis=1)
        return int(shorter[fails.argmax()]) - 1 if fails.any() else longest
    return longest


def last_passing(known: int, most: int, passes: Callable[[int], bool]) -> int:
    """The largest length from `known` to `most` that passes, if all shorter ones then pass too.

    >>> last_passing(0, 100, lambda length: length <= 37)
    37
    """
    return known + bisect_left(range(known + 1, most + 1), True, key=lambda n: not passes(n))


def _every_start(model: ErasureModel, hop: int) -> Ints | None:
    """The packets of one period on this hop; None if they cannot all be tried."""
    if model.period is None:
        return None
    packets = model.schedules[hop].packets_in(model.period)
    return np.arange(packets) if packets * _width(model, 0) <= _MAX_SLOTS_ALONE else None


def _alone(model: ErasureModel, hop: int, starts: Ints, lengths: Ints) -> Mask:
    """Whether a lone burst loses a message, for `starts` and `lengths` broadcast together."""
    starts, lengths = np.broadcast_arrays(starts, lengths)
    bursts = {hop: (starts.ravel(), lengths.ravel())}
    return _loses(model, bursts, _width(model, 0)).reshape(starts.shape)


def _corrected_together(model: ErasureModel, bursts: Sequence[int], struck: list[int]) -> bool:
    """The first burst starts in each packet of one period, and the others pass it by."""
    assert model.period is not None
    reach = 2 * model.T + min(max(bursts), model.T + 1)
    first, *others = (model.schedules[hop] for hop in struck)
    ranges = [range(first.packets_in(reach), first.packets_in(reach + model.period))]
    ranges += [range(schedule.packets_in(2 * reach + model.period)) for schedule in others]
    width = _width(model, 2 * reach)
    if math.prod(map(len, ranges)) * width > _MAX_SLOTS:
        return False
    starts = np.stack([grid.ravel() for grid in np.meshgrid(*ranges)])
    # Most codes that fail do so at many starts, so each part is spread over them all.
    for part in range(min(_PARTS, starts.shape[1])):
        some = starts[:, part::_PARTS]
        placed = {
            hop: (at, np.full(len(at), bursts[hop])) for hop, at in zip(struck, some, strict=True)
        }
        if _loses(model, placed, width).any():
            return False
    return True


def _width(model: ErasureModel, spread: int) -> int:
    """Whole periods that hold bursts starting up to `spread` slots apart, and the calm after."""
    assert model.period is not None
    return -(-(spread + model.period + 3 * model.T + 1) // model.period) * model.period


def _loses(model: ErasureModel, bursts: dict[int, tuple[Ints, Ints]], width: int) -> Mask:
    """For each trial of `width` slots, whether it loses a message.

    `bursts` has, for some hops, the first packet and the length of each trial's burst.
    """
    assert model.period is not None
    T, trials = model.T, len(next(iter(bursts.values()))[0])
    lead = -(-T // model.period) * model.period  # the messages under way when a burst starts
    verdicts, step = [], max(1, _SLOTS_A_CALL // width)
    for first in range(0, trials, step):
        count = min(step, trials - first)
        slots = lead + count * width
        erased = [np.zeros(schedule.packets_in(slots), bool) for schedule in model.schedules]
        for hop, (starts, lengths) in bursts.items():
            schedule, part = model.schedules[hop], slice(first, first + count)
            rows = erased[hop][schedule.packets_in(lead) :].reshape(count, -1)
            for row, start, length in zip(rows, starts[part], lengths[part], strict=True):
                row[start : start + length] = True
        lost = model.lost(erased, slots)
        # A trial's messages begin T slots before it does, and the last T of all are not yet due.
        verdicts.append(lost[lead - T :].reshape(count, width).any(axis=1))
    return np.concatenate(verdicts)
