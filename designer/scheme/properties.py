"""Questions about one code that any scheme can answer, through its hooks or its erasure model."""

from collections.abc import Sequence

import numpy as np

from designer.loss import bursts
from designer.loss.estimate import Model
from designer.scheme import Code, Scheme, Sizes
from designer.support.arrays import Mask
from designer.support.errors import PluginError


def checked_sizes(scheme: Scheme, code: Code) -> Sizes:
    sizes = scheme.sizes(code)
    if not (
        len(sizes.n) == len(sizes.header_bits) == len(code.N)
        and 1 <= sizes.k <= min(sizes.n)
        and min(sizes.header_bits) >= 0
    ):
        raise PluginError(f"`sizes` needs an n >= k >= 1 and a header for each hop, not {sizes}")
    return sizes


def erasure_model(scheme: Scheme, code: Code) -> Model:
    def model(erased: Mask) -> Mask:
        lost, due = np.asarray(scheme.lost(code, erased), bool), max(0, erased.shape[1] - code.T)
        if lost.shape != (due,):
            raise PluginError(f"`lost` must give {due} entries (slots - T), not {lost.shape}")
        return lost

    return model


def survives(scheme: Scheme, code: Code, lengths: Sequence[int]) -> bool:
    """Whether one burst on each hop is corrected, however they lie to each other."""
    if all(length <= tolerated for length, tolerated in zip(lengths, code.N, strict=True)):
        return True
    verdict = scheme.survives(code, lengths)
    if verdict is None:
        return bursts.corrects(erasure_model(scheme, code), code.T, lengths)
    return verdict


def longest_bursts(scheme: Scheme, code: Code) -> tuple[int, ...]:
    """For each hop, the longest burst that is always corrected while the others lose nothing."""

    def alone(hop: int, length: int) -> bool:
        return survives(scheme, code, [length * (h == hop) for h in range(len(code.N))])

    return tuple(
        next((length for length in range(tolerated, code.T) if not alone(hop, length + 1)), code.T)
        for hop, tolerated in enumerate(code.N)
    )
