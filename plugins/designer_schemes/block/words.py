"""A block code as instructions to a network engineer."""

from collections.abc import Sequence

from designer.scheme import Traffic
from designer_schemes.block.blocks import Blocks, Leg


def code_in_words(legs: Sequence[Leg], traffic: Traffic) -> str:
    """What the source does, then each relay, then the receiver."""
    first, *later = legs
    sentences = [sending_in_words(first.blocks)]
    if not any(leg.blocks.m for leg in legs):
        return sentences[0]
    if len(first.hops) > 1:
        sentences.append("Relays pass every packet on.")
    for before, leg in zip(legs, later, strict=False):
        holds = f" holds each message for {traffic.span(before.wait)}," if before.wait else ""
        sends = f"sends {_repairs(leg.blocks)}" if leg.blocks.m else "adds no repairs"
        sentences.append(f"Relay {leg.hops[0]}{holds} repairs what it can, and {sends}.")
    blocks, _, _, wait = legs[-1]
    if late := blocks.late(wait):
        which = f"{late:,} messages" if late > 1 else "message"
        sentences.append(f"Repairs come too late for the first {which} of each block.")
    elif blocks.span:
        sentences.append(f"The receiver waits up to {traffic.span(blocks.span)} for a repair.")
    return " ".join(sentences)


def sending_in_words(blocks: Blocks) -> str:
    """What a node that encodes does.

    >>> sending_in_words(Blocks(1, 2))
    'Send each packet 3 times, back to back.'
    """
    k, m, depth = blocks
    if not m:
        return "Send each message once, as it is."
    if k == 1:
        return f"Send each packet {'twice' if m == 1 else f'{m + 1} times'}, back to back."
    code = f"send {counted(m, 'Reed-Solomon repair packet')}; any {k} of the {k + m} rebuild it"
    if depth == 1:
        return f"After every {k} packets {code.removesuffix('it')}the block."
    return f"Deal packets to {depth} blocks in turn. When a block has {k}, {code}."


def counted(count: int, thing: str) -> str:
    """Such as `1 packet` or `1,024 packets`."""
    return f"{count:,} {thing}{'s' * (count != 1)}"


def _repairs(blocks: Blocks) -> str:
    if blocks.k == 1:
        return f"each packet {'twice' if blocks.m == 1 else f'{blocks.m + 1} times'}"
    return f"{counted(blocks.m, 'repair packet')} for every {blocks.k}"
