"""A scheme's formulas, bounds and estimates against its erasure model, simulated and replayed."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Iid, Trace
from designer.loss import plain
from designer.loss.draw import draw_erasures
from designer.loss.estimate import Tally
from designer.loss.model import ErasureModel
from designer.loss.replay import replayed_loss
from designer.scheme import Links, properties
from designer.support.arrays import Mask
from designer.verify.conformance.case import Case
from designer.verify.conformance.report import Flaw

_BLOCKS = 256
FEW_BLOCKS = 32
"""Enough to show a loss that is off by a factor, in models that are slow."""
_WINDOWS_A_BLOCK = 48
_FALSE_ALARM = 1e-10
"""On each side of one comparison; a whole run makes a few hundred."""
_HOP_LOSSES = (0.002, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.6, 0.75)
_PILOT_SLOTS = 2048
_TRACE_PACKETS = 3000
_MOST_BURSTY_HOPS = 3
"""A formula over several such hops needs a state for each mix of theirs, which is slow."""
_LARGEST_FRAME = 7
_MOST_OVERESTIMATE = 2


def loss(case: Case, rng: np.random.Generator) -> None:
    for channels, links in _paths(case, rng):
        exact = (
            None if _recorded(channels) else properties.exact_loss(case.scheme, case.code, links)
        )
        bound = properties.loss_lower_bound(case.scheme, case.code, links)
        if exact is None and bound == 0:
            continue
        # A model that depends on the field does its arithmetic. Only a formula is worth that wait.
        is_slow = case.is_long or (case.scheme.loss_fields and exact is None)
        blocks = FEW_BLOCKS if is_slow else _BLOCKS
        low, high = true_loss(case.erasure_model, case.code.T, channels, rng, blocks)
        seen = _seen(case, channels, low, high)
        if exact is not None and not (at_most(low, exact) and at_most(exact, high)):
            raise Flaw(f"`exact_loss` gives {exact:.4g} {seen}")
        if not at_most(bound, high):
            raise Flaw(f"`loss_lower_bound` gives {bound:.4g} {seen}")
        if exact is not None and not at_most(bound, exact):
            where = _where(channels)
            raise Flaw(f"`loss_lower_bound` gives {bound} {where}, but `exact_loss` gives {exact}")


def frame_loss(case: Case, rng: np.random.Generator) -> None:
    for channels, links in _random_paths(case, rng):
        frame = int(rng.integers(1, _LARGEST_FRAME + 1))
        exact = properties.exact_frame_loss(case.scheme, case.code, links, frame)
        if exact is None:
            continue
        model = case.erasure_model.by_frame(frame)
        low, high = true_loss(model, model.T, channels, rng)
        if not (at_most(low, exact) and at_most(exact, high)):
            seen = _seen(case, channels, low, high)
            raise Flaw(f"`exact_frame_loss` gives {exact:.4g} for frames of {frame} {seen}")


def block_loss(case: Case, rng: np.random.Generator) -> None:
    """The core cannot tell which messages form a block, so this holds it between two bounds."""
    scheme, code, period = case.scheme, case.code, case.timing.period
    # With all the time that it could need, a message is lost only with its block.
    patient = code._replace(T=code.T + 4 * period)
    for channels, links in _random_paths(case, rng):
        exact = properties.exact_block_loss(scheme, code, links)
        if exact is None:
            continue
        low, high = true_loss(case.erasure_model, code.T, channels, rng)
        said = f"`exact_block_loss` gives {exact:.4g} {_seen(case, channels, low, high)}"
        if not at_most(exact, period * high):
            raise Flaw(f"{said}, and a failed block loses at least one of {period} messages")
        if at_most(low, exact):
            continue
        model = properties.erasure_model(scheme, patient)
        if not at_most(true_loss(model, code.T, channels, rng)[0], exact):
            raise Flaw(f"{said}, and more time does not make up the difference")


def partial_bound(case: Case, rng: np.random.Generator) -> None:
    """The code completes each start of its parameters, so none may be bounded above its loss."""
    scheme, code, rate = case.scheme, case.code, case.layout.sizes.rate
    names = [parameter.name for parameter in scheme.parameters if parameter.name in code.params]
    starts = [{name: code.params[name] for name in names[:n]} for n in range(max(1, len(names)))]
    for channels, links in _paths(case, rng):
        bounds = [scheme.partial_loss_bound(code._replace(params=s), links, rate) for s in starts]
        if not any(bounds):
            continue
        low, high = true_loss(case.erasure_model, code.T, channels, rng)
        for start, bound in zip(starts, bounds, strict=True):
            if not at_most(bound, high):
                given = ", ".join(start) or "no parameter"
                seen = _seen(case, channels, low, high)
                raise Flaw(f"with {given} set, `partial_loss_bound` gives {bound:.4g} {seen}")


def screening(case: Case, rng: np.random.Generator) -> None:
    """An estimate that is too low only costs time; one that is too high hides a good code."""
    for channels, links in _random_paths(case, rng):
        if estimate := properties.screening_loss(case.scheme, case.code, links):
            low, high = true_loss(case.erasure_model, case.code.T, channels, rng, FEW_BLOCKS)
            if not at_most(estimate, _MOST_OVERESTIMATE * high):
                raise Flaw(
                    f"`screening_loss` gives {estimate:.4g} {_seen(case, channels, low, high)}"
                )


def at_most(value: float, limit: float) -> bool:
    """Up to rounding, which in a formula such as 1 - x is not relative."""
    return value <= limit * (1 + 1e-9) + 1e-14


def true_loss(
    model: Callable[[Mask], Mask],
    T: int,
    channels: Sequence[Channel],
    rng: np.random.Generator,
    blocks: int = _BLOCKS,
) -> tuple[float, float]:
    """An interval too wide to miss by chance, or one point where nothing is random.

    Long blocks of messages are the independent samples, since losses come in clusters.
    """
    if not isinstance(model, ErasureModel):
        model = ErasureModel.of_slots(model, T, len(channels))
    if all(isinstance(channel, Trace) for channel in channels):
        replayed = replayed_loss(model, channels, rng)
        # A code with a period is replayed at only some of its starts, if they are many.
        return (replayed.value,) * 2 if model.period in (None, 1) else (replayed.low, replayed.high)
    messages = blocks * _WINDOWS_A_BLOCK * max(8, T + 1)
    lost = plain.lost_in_run(model, channels, rng, messages, warm_up=8 * T + 8)
    if not any(channel.loss for channel in channels) and model.period in (None, 1):
        return float(lost.mean()), float(lost.mean())
    tally = Tally(unseen=1.0)
    tally.add(lost.reshape(blocks, -1).mean(axis=1), blocks)
    return tally.interval(_FALSE_ALARM)


def _where(channels: Sequence[Channel]) -> str:
    return f"on {' '.join(channel.spec for channel in channels)}"


def _seen(case: Case, channels: Sequence[Channel], low: float, high: float) -> str:
    span = f"{high:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    return f"{_where(channels)}, but {case.model_name} gives {span}"


def _recorded(channels: Sequence[Channel]) -> bool:
    return any(isinstance(channel, Trace) for channel in channels)


def _random_paths(case: Case, rng: np.random.Generator) -> Iterator[tuple[list[Channel], Links]]:
    return (path for path in _paths(case, rng) if not _recorded(path[0]))


def _paths(case: Case, rng: np.random.Generator) -> Iterator[tuple[list[Channel], Links]]:
    # A search's links are made for its whole budget, which a code need not use.
    return ((channels, Links(channels, case.code.T + 2)) for channels in _channels(case, rng))


def _channels(case: Case, rng: np.random.Generator) -> Iterator[list[Channel]]:
    """Unequal hops, made as lossy as this code needs for a simulation to see many losses."""
    ranks, model = rng.permutation(case.hops).tolist(), case.erasure_model

    def hop(rank: int, worst: float, bursty_hops: int, by_slot: bool) -> Channel:
        share = worst * (1 - rank / case.hops / 2)
        if rank >= bursty_hops:
            return Iid(round(share, 4))
        onset = round(0.3 * share / (1 - share), 4)
        return GilbertElliott(onset, 0.3, 0.9, round(share / 10, 4), by_slot=by_slot)

    def losing(least: float, bursty_hops: int = 0, by_slot: bool = False) -> list[Channel]:
        for worst in _HOP_LOSSES:
            channels = [hop(rank, worst, bursty_hops, by_slot) for rank in ranks]
            erased = draw_erasures(channels, model.schedules, _PILOT_SLOTS, rng)
            if model.lost(erased, _PILOT_SLOTS).mean() >= least:
                break
        return channels

    yield losing(0.15)
    yield (bursty := losing(0.1, _MOST_BURSTY_HOPS))
    yield [Trace(next(channel.stream(_TRACE_PACKETS, rng)), "seeded") for channel in bursty]
    yield losing(0.005)
    yield [Iid(0.0)] * case.hops
    if not model.one_packet_a_slot:
        yield losing(0.1, _MOST_BURSTY_HOPS, by_slot=True)
