"""A mixture of proposals, whose shares are tuned on the losses that it has drawn."""

import numpy as np

from designer.loss.importance.proposals import Proposals
from designer.support.arrays import Floats, Ints, Mask

SAFE_SHARE = 0.1
_EXPLORING_SHARE = 0.1
_MOST_EXAMPLES = 1500
_EXAMPLES_THAT_COUNT_ALIKE = 4
_FITTING_ROUNDS = 12


class Mixture:
    """Draws each sample from one of many proposals, and gives its exact weight.

    Args:
        safe: Proposals that always keep a share, and so put a cap on every weight.
    """

    def __init__(self, safe: Proposals) -> None:
        self._families = [safe]
        self._possible = safe.possible
        self._safe = len(safe.possible)
        self._shares = self._possible / self._possible.sum()
        self._forget()

    def add(self, family: Proposals) -> None:
        """Take in more proposals, with half of the samples to begin with."""
        self._families.append(family)
        self._possible = np.concatenate([self._possible, family.possible])
        fresh = family.possible / max(1, family.possible.sum())
        # Safe proposals alone are no guide, so they keep nothing but their fixed share.
        earlier = self._shares * (len(self._families) > 2 or not fresh.any())
        self._shares = self._cautious(np.concatenate([earlier, fresh]))
        self._forget()

    def draw(self, erased: Mask, rng: np.random.Generator) -> None:
        """Fill every sample of erased[hop, sample, step]."""
        counts = rng.multinomial(erased.shape[1], self._shares)
        first_row = 0
        for family in self._families:
            own, counts = np.split(counts, [len(family.possible)])
            chosen = np.repeat(np.arange(len(own)), own)
            family.draw(erased, chosen, first_row + np.arange(len(chosen)), rng)
            first_row += len(chosen)

    def ratios(self, erased: Mask, rows: Ints) -> Floats:
        """[c, i]: how much likelier sample rows[i] is under proposal c than in truth."""
        return np.vstack([family.ratios(erased, rows) for family in self._families])

    def weights(self, ratios: Floats) -> Floats:
        """For each sample, its true chance over its chance under the whole mixture."""
        return np.asarray(1 / (self._shares @ ratios))

    def tune(self, values: Floats, ratios: Floats) -> None:
        """Move the shares towards the proposals that explain these weighted losses best."""
        if not len(values) or len(self._values) >= _MOST_EXAMPLES:
            return
        self._values = np.concatenate([self._values, values[:_MOST_EXAMPLES]])
        scaled = ratios[:, :_MOST_EXAMPLES] / ratios[:, :_MOST_EXAMPLES].max(axis=0)
        # Denormal numbers would slow the fit many times over.
        self._examples = np.hstack([self._examples, np.where(scaled > 1e-30, scaled, 0)])
        self._shares = self._cautious(_best_shares(self._values, self._examples))

    def _forget(self) -> None:
        self._values, self._examples = np.zeros(0), np.zeros((len(self._shares), 0))

    def _cautious(self, shares: Floats) -> Floats:
        """Keep a share for the safe proposals and one for all, and none for the impossible."""
        shares = shares / shares.sum() * (1 - SAFE_SHARE - _EXPLORING_SHARE)
        shares += _EXPLORING_SHARE / len(shares)
        shares[: self._safe] += SAFE_SHARE / self._safe
        shares[~self._possible] = 0
        return np.asarray(shares / shares.sum())


def _best_shares(values: Floats, ratios: Floats) -> Floats:
    """The shares under which the weighted losses are likeliest, by expectation-maximisation."""
    # One heavy sample must not draw the whole mixture to itself.
    weights = np.minimum(values, np.sort(values)[-_EXAMPLES_THAT_COUNT_ALIKE:][0])
    weights /= weights.sum()
    shares = np.full(len(ratios), 1 / len(ratios))
    for _ in range(_FITTING_ROUNDS):
        shares *= ratios @ (weights / np.maximum(shares @ ratios, 1e-300))
    return shares
