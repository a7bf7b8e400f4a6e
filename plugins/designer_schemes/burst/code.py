"""The highest rate that corrects one burst of B, or N scattered erasures, in any T + 1 slots.

Fong et al., "Optimal Streaming Codes for Channels with Burst and Arbitrary Erasures". A codeword
is k message symbols and B parities, and its symbol j is sent j slots after its first.
"""

import math
import random
from collections.abc import Iterator
from typing import ClassVar

from designer.scheme import (
    Code,
    EncodeHop,
    ForwardHop,
    LinearCode,
    LinearScheme,
    Own,
    Parameter,
    ReedSolomon,
    Terms,
)

MAX_T = 32
"""Longer codes are slow to measure, and `staggered` comes close to their rate."""
_MOST_PATTERNS = 500
"""Each draw of coefficients is checked on every pattern, so this trades time for more codes. The
value is a judgement."""


def lengths(code: Code) -> range:
    """The values of B. It can exceed N only where the patterns are few enough to check."""
    N = sum(code.N)
    if not N or code.T > MAX_T:
        return range(0)
    return range(N, (code.T if math.comb(code.T, N - 1) <= _MOST_PATTERNS else N) + 1)


def parities(code: Code, field_size: int, draw: random.Random) -> Iterator[Terms | ReedSolomon]:
    """The paper's pattern of zeros, with random coefficients everywhere else."""
    k, N, B = code.a, sum(code.N), code.params["B"]
    spare, first = B - N, max(0, B - k)
    for j in range(B):
        if not spare:  # the pattern then has no zeros, and Reed-Solomon needs no check
            yield ReedSolomon([k + j - i for i in range(k)], j, B, places=range(k))
            continue
        held = [i for i in range(k) if i >= B or not first <= j < first + min(i, spare)]
        held = [i for i in held if i >= spare or j < N + i]
        yield Terms((k + j - i, i, 1 + int(draw.random() * (field_size - 1))) for i in held)


class BurstCode(LinearScheme):
    """A whole scheme: the core derives its sizes, codec, loss and exports from `linear_code`."""

    name = "burst"
    summary = "The best rate for one burst of B, or N scattered erasures; relays pass packets on."
    parameters = (Parameter("B", "The longest burst that is corrected, in packets.", lengths),)
    loss_fields: ClassVar[tuple[int, ...]] = (65536,)

    def linear_code(self, code: Code) -> LinearCode:
        N, B, field_size = sum(code.N), code.params["B"], self.bound_field or 65536
        relays = [ForwardHop()] * (len(code.N) - 1)
        for seed in range(1000):
            source = EncodeHop([[Own(), *parities(code, field_size, random.Random(seed))]])
            linear = LinearCode([source, *relays], k=code.a)
            if B == N or self.for_field(field_size).corrects(linear, code.T, N, B):
                return linear
        raise ValueError(f"no draw of coefficients in GF({field_size}) keeps the guarantee")
