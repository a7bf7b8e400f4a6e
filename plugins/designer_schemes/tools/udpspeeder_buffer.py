"""UDPspeeder's decoder keeps its latest packets in a ring, and forgets a block that loses one.

It stores only the packets of blocks that it has not rebuilt yet, so spare repairs take no room.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

SMALLEST, DEFAULT, LARGEST = 300, 2000, 20_000
IN_LAG = 3
"""What a code with a `buffer` adds to its `lag`. Any other is taken to have room enough."""

_CATCHING_UP = 2
"""After an outage the repairs of old blocks are stored along with the packets of new ones."""
_ROUND = 1000
"""A --decode-buf that is offered is a multiple of this: easy to type, for a little more memory. The
value is a judgement."""


def with_size(params: Mapping[str, Any], size: int) -> dict[str, Any]:
    """The code with this --decode-buf, which is left out where it can make no difference."""
    if needed(params) <= min(size, DEFAULT):
        return dict(params)
    return {**params, "lag": params["lag"] + IN_LAG, "buffer": (size,)}


def without_size(params: Mapping[str, Any]) -> dict[str, Any]:
    """The blocks and their timing alone."""
    rest = {name: value for name, value in params.items() if name != "buffer"}
    return rest | {"lag": params["lag"] % IN_LAG}


def needed(params: Mapping[str, Any]) -> int:
    """The packets with which no block is forgotten before its last repair, whatever is lost."""
    if not params["spread"]:
        return 0
    slots: int = params["k"] + params["spread"]
    return math.ceil(_CATCHING_UP * slots * _stored_a_slot(params))


def ample(params: Mapping[str, Any]) -> int:
    """A round --decode-buf that has what is `needed`, if any has."""
    return min(LARGEST, max(DEFAULT, _ROUND * math.ceil(needed(params) / _ROUND)))


def longest_spread(params: Mapping[str, Any], size: int) -> int:
    """The longest spread for which `size` packets are all that is `needed`."""
    return max(0, int(size // (_CATCHING_UP * _stored_a_slot(params)) - params["k"]))


def reach(params: Mapping[str, Any], size: int) -> int:
    """The slots after its closing for which a block stays in the ring, under steady loss."""
    filling = params["k"] - 1 if params["mode"] == 1 else 0
    return max(0, int(size // _stored_a_slot(params) - filling))


def _stored_a_slot(params: Mapping[str, Any]) -> Fraction:
    full, short_k, short_shards, _ = params.get("short", (1, 0, 0, 0))
    # In mode 1 only a repair tells how long its block is, so even a whole block stores one.
    telling = (params["mode"] == 1) * (full + bool(short_k))
    return Fraction(full * params["shards"] + short_shards + telling, full * params["k"] + short_k)
