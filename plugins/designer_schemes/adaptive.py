"""The relay widens a message's share with each erasure, under one long MDS code.

Facenda et al., "Adaptive Relaying for Streaming Erasure Codes in a Three Node Relay Network".
"""

import math

from designer.scheme import Code, Layout, Links, Published, element_bits
from designer_schemes.adaptive_relay import AdaptiveFamily, Schedule, published_at


def _slots_left(code: Code) -> range:
    """For e = 0..N1 erasures, the slots in which a message's estimates can leave."""
    return range(code.a + code.N[0], code.a - 1, -1)


class Adaptive(AdaptiveFamily):
    name = "adaptive"
    _in_study_keys = True
    summary = "The relay adapts to every erasure count. The best rate, but often huge packets."
    long_code = True

    def schedule(self, code: Code) -> Schedule:
        k = math.lcm(*_slots_left(code))
        return Schedule(k, [k // slots for slots in _slots_left(code)], [0] * (code.N[0] + 1))

    def published(self, code: Code, layout: Layout, links: Links) -> Published:
        header_bits = element_bits(math.comb(code.T + 1, code.N[0]))  # Remark III.1
        return published_at(math.prod(_slots_left(code)), layout, header_bits)
