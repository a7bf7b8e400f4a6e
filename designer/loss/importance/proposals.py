"""What the importance sampler needs of a way to draw erasures that lose messages more often."""

from typing import Protocol

import numpy as np

from designer.support.arrays import Floats, Ints, Mask


class Proposals(Protocol):
    """Some distributions over erased[hop, sample, step], numbered from 0.

    Attributes:
        possible: For each, whether the hops can produce it at all.
    """

    possible: Mask

    def draw(self, erased: Mask, chosen: Ints, rows: Ints, rng: np.random.Generator) -> None:
        """Fill sample rows[i] from the distribution chosen[i]. `chosen` is in rising order."""

    def ratios(self, erased: Mask, rows: Ints) -> Floats:
        """[c, i]: how much likelier sample rows[i] is under distribution c than in truth."""
