"""The two codes as the relay and the destination both see them.

Block b of a message is its symbols from b * layers on, and is symbol b of a hop-1 codeword.
"""

from typing import NamedTuple

import numpy as np

from designer.coding import Tables, coefficients, subroutine, weigh
from designer.scheme import Ints, Mask
from designer_schemes.adaptive_relay.plan import Plan


class Terms(NamedTuple):
    """A block as a sum of other symbols of its hop-1 codeword.

    Attributes:
        positions: Each term's place in the codeword.
        slots: The slot of the packet that holds it.
        factors: Its coefficient.
    """

    positions: Ints
    slots: Ints
    factors: Ints


@subroutine
def terms_of_block(tables: Tables, plan: Plan, erased: Mask, t: int, block: int) -> Terms:
    """The sum that gives this `block` of erased message t. `erased` is hop 1's ring."""
    a = plan.T + 1 - plan.N1 - plan.N2
    positions, slots, factors = np.empty(a, np.int64), np.empty(a, np.int64), np.empty(a, np.int64)
    # 1. The codeword's blocks of earlier messages.
    for i in range(block + 1, a):
        positions[i], slots[i] = i, t + block - i
    # 2. Its symbols in the first block + 1 packets that were received after t.
    later = 0
    for i in range(block + 1):
        later += 1
        while erased[(t + later) % len(erased)] and later < block + plan.N1:
            later += 1
        positions[i] = block - later if later <= block else a + later - block - 1
        slots[i] = t + later
    # 3. Those are `a` symbols of an MDS code, so they give any other.
    coefficients(tables, positions, weigh(tables, a + plan.N1, positions), block, factors)
    return Terms(positions, slots, factors)


@subroutine
def hop2_codes(plan: Plan, was_erased: bool, width: int) -> tuple[int, int, int]:
    """How many codes lie side by side in a message's symbols, and their n and k."""
    codes = 1 if was_erased and plan.long_code else width
    k = -(-plan.k // codes)
    return codes, k + plan.N2 * width // codes, k
