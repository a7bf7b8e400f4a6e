"""The scheme `block`: Reed-Solomon repair packets after every k messages."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from designer.scheme import (
    Code,
    CodeSeries,
    EncodeHop,
    ForwardHop,
    Goal,
    LinearCode,
    LinearPacketScheme,
    Links,
    Mask,
    Own,
    PacketSizes,
    Parameter,
    PerHop,
    ReedSolomon,
    Schedule,
    Traffic,
    min_field_size,
)
from designer_schemes.block import loss
from designer_schemes.block.blocks import (
    MAX_K,
    MAX_M,
    MAX_SPAN,
    Blocks,
    erased_anywhere,
    legs_of,
    missing_list_bits,
)
from designer_schemes.block.path import without_underflow
from designer_schemes.block.relay_series import relay_series
from designer_schemes.block.series import forward_series
from designer_schemes.block.words import code_in_words


def _depths(code: Code) -> range:
    return range(1, MAX_SPAN // max(1, code.params["k"] - 1) + 1)


def _relay_lengths(code: Code, _: tuple[int, ...]) -> range:
    return range(1, min(MAX_K, MAX_SPAN // code.params["depth"] + 1) + 1)


def _decoding_relays(code: Code) -> int:
    return len(code.N) - 1 if code.params["relay"] == "decode" else 0


def _relay_asked_for(goal: Goal) -> str | None:
    """None if it is open. Whoever gives just k and m means one code from end to end."""
    fixed = goal.fixed
    if "relay" in fixed:
        return str(fixed["relay"])
    if "relay_k" in fixed or "relay_m" in fixed:
        return "decode"
    return "forward" if "k" in fixed and "m" in fixed else None


def _series_within(parameters: Sequence[object], goal: Goal) -> Iterator[Sequence[Code]]:
    """For each k and depth that these `parameters` allow, the codes by rising m."""
    declared = {p.name: p.values for p in parameters if isinstance(p, Parameter)}
    if len(declared) < len(parameters) or declared.keys() - {"depth"} != {"k", "m"}:
        raise ValueError("with parameters other than k, m and depth, write `code_series` too")

    def allowed(name: str, before: dict[str, Any]) -> list[Any]:
        given = declared[name]
        values = given(Code(goal.T, goal.N, before)) if callable(given) else given
        return sorted(value for value in values if goal.fixed.get(name, value) == value)

    def code_of(shape: dict[str, Any], m: int) -> Code:
        return Code(goal.T, goal.N, {name: shape.get(name, m) for name in declared})

    shapes = [{"k": k} for k in allowed("k", {})]
    if "depth" in declared:
        shapes = [shape | {"depth": depth} for shape in shapes for depth in allowed("depth", shape)]
    for shape in shapes:
        yield CodeSeries(allowed("m", shape), partial(code_of, shape))


def _encoding(blocks: Blocks, delay: int) -> EncodeHop:
    k, m, depth = blocks
    ages = range((k - 1) * depth, -1, -depth)
    repairs = [ReedSolomon(ages, row, m) for row in range(m)]
    closing: tuple[Own | ReedSolomon, ...] = (Own(), *repairs)
    return EncodeHop([*[closing[:1]] * ((k - 1) * depth), *[closing] * depth], delay)


class Block(LinearPacketScheme):
    """Reed-Solomon blocks of `k` messages and `m` repair packets, with exact formulas for the loss.

    A tool that is built on it declares `parameters` of its own: `k`, `m` and, if the program
    interleaves, `depth`. The search then keeps to those. With any other parameter, write
    `code_series` too.
    """

    name = "block"
    summary = "Reed-Solomon repair packets after every k messages; relays forward or decode."
    loss_fields = ()
    parameters = (
        Parameter("k", f"Messages in a block, 1 to {MAX_K}.", range(1, MAX_K + 1)),
        Parameter("m", f"Repair packets after each block, 0 to {MAX_M}.", range(MAX_M + 1)),
        Parameter("depth", f"Interleaved blocks, from 1; (k - 1) * depth <= {MAX_SPAN}.", _depths),
        Parameter("relay", "Relays pass packets on, or encode again.", ("forward", "decode")),
        PerHop("relay_k", "The k of each relay that decodes.", _relay_lengths, _decoding_relays),
        PerHop(
            "relay_m",
            "The m of each relay that decodes.",
            lambda code, before: range(MAX_M + 1),
            _decoding_relays,
        ),
    )

    def linear_code(self, code: Code) -> LinearCode:
        hops: list[EncodeHop | ForwardHop] = []
        delay = 0
        for leg in legs_of(code):
            hops += [_encoding(leg.blocks, delay), *[ForwardHop()] * (len(leg.hops) - 1)]
            delay = leg.wait
        return LinearCode(hops)

    def code_period(self, code: Code) -> int:
        return math.lcm(*(leg.blocks.period for leg in legs_of(code)))

    def sizes(self, code: Code) -> PacketSizes:
        legs = legs_of(code)
        # Hops with unlike k are counted over the messages of whole blocks on all of them.
        messages = math.lcm(*(leg.blocks.k for leg in legs))
        n, headers = [], []
        for leg in legs:
            k, m, _ = leg.blocks
            n += [messages // k * (k + m)] * len(leg.hops)
            headers += [missing_list_bits(leg.hops[0], k) if m else 0] * len(leg.hops)
        field = max(min_field_size((leg.blocks.k + leg.blocks.m, leg.blocks.k)) for leg in legs)
        return PacketSizes(messages, tuple(n), tuple(headers), field, (0,) * len(n))

    def schedules(self, code: Code) -> Sequence[Schedule]:
        return [leg.blocks.schedule(leg.start) for leg in legs_of(code) for _ in leg.hops]

    def lost_packets(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask:
        lost = np.zeros(max(0, slots - code.T), bool)
        for blocks, hops, start, wait in legs_of(code):
            packets = erased_anywhere([erased[hop] for hop in hops])
            before_first_message = blocks.schedule(start).packets_in(start)
            lost |= blocks.lost(packets[before_first_message:], len(lost), wait)
        return lost

    def delay(self, code: Code) -> int:
        return min(code.T, sum(leg.blocks.span for leg in legs_of(code)))

    def survives(self, code: Code, bursts: Sequence[int]) -> bool:
        # A block's last message and its repairs are sent back to back, at any depth.
        for blocks, hops, _, wait in legs_of(code):
            if sum(bursts[hop] for hop in hops) > (0 if blocks.late(wait) else blocks.m):
                return False
        return True

    def exact_frame_loss(self, code: Code, links: Links, frame: int) -> float | None:
        return without_underflow(loss.frame_loss(legs_of(code), links, frame), links, len(code.N))

    def exact_block_loss(self, code: Code, links: Links) -> float | None:
        return without_underflow(loss.block_loss(legs_of(code), links), links, len(code.N))

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        return loss.loss_bound(legs_of(code), links)

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        if self.parameters is not Block.parameters:  # a program takes only some of the codes
            yield from _series_within(self.parameters, goal)
            return
        relay, has_relays = _relay_asked_for(goal), len(goal.N) > 1
        if not (has_relays and relay == "decode"):
            yield from forward_series(goal)
        if has_relays and relay != "forward":
            yield from relay_series(goal)

    def in_words(self, code: Code, traffic: Traffic) -> str:
        return code_in_words(legs_of(code), traffic)
