"""Diagonal codes as instructions to a network engineer."""

from collections.abc import Sequence
from itertools import pairwise

from designer.loss.rules import DiagonalRule
from designer.scheme.values import Traffic

_MOST_LISTED = 3
"""A longer list is summed up, which reads better and says less. A judgement."""


def path_in_words(segments: Sequence[DiagonalRule], traffic: Traffic) -> str | None:
    """What the sender of each segment does; None if none of them adds parity."""
    if not any(segment.tolerated for segment in segments):
        return None
    hops_by_advice: dict[str, list[int]] = {}
    for segment in segments:
        hops_by_advice.setdefault(_advice(segment, traffic), []).extend(segment.hops)
    if len(segments) == 1:
        (advice,) = hops_by_advice
        return f"{advice[0].upper()}{advice[1:]}."
    if len(hops_by_advice) == 1:
        sentences = [f"On every hop, {advice}." for advice in hops_by_advice]
    elif len(hops_by_advice) <= _MOST_LISTED:
        sentences = [f"On {_hops(hops)}, {advice}." for advice, hops in hops_by_advice.items()]
    else:
        shares = sorted(segment.tolerated / segment.k for segment in segments)
        sentences = [f"Add {shares[0]:.0%} to {shares[-1]:.0%} parity to each packet, by hop."]
    return " ".join([*sentences, "Each relay repairs what it can before it passes a message on."])


def _advice(segment: DiagonalRule, traffic: Traffic) -> str:
    offsets, k, parities = segment.offsets, segment.k, segment.tolerated
    if not parities:
        return "send each message as it is"
    if k > 1:
        added = "one piece of XOR parity" if parities == 1 else f"{parities} pieces of parity"
        return (
            f"cut each message into {k} pieces, and add to its packet {added} over the "
            f"messages of the last {traffic.span(offsets[-1])}"
        )
    if parities <= _MOST_LISTED:
        return f"send each message again {_listed([traffic.span(o) for o in offsets[1:]])} later"
    if len({later - earlier for earlier, later in pairwise(offsets)}) == 1:
        return f"send each message {parities} more times, {traffic.span(offsets[1])} apart"
    return f"send each message {parities} more times over the next {traffic.span(offsets[-1])}"


def _hops(hops: Sequence[int]) -> str:
    return f"hop{'s' * (len(hops) > 1)} {_listed([str(hop + 1) for hop in hops])}"


def _listed(items: Sequence[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
