"""A mixture of proposals, whose shares are tuned on the losses that it has drawn."""

import numpy as np

from designer.loss.importance.proposals import Proposals
from designer.support.arrays import Floats, Ints, Mask

# The tuning values here are judgements, not measured optima.
SAFE_SHARE = 0.1
"""Of the samples, for the safe proposals. It bounds a sample's weight, and is taken from the tuned
ones."""
_LEAST_EXPLORING_SHARE = 0.1
"""Of the samples, spread over all proposals in case the tuning has missed a way to lose."""
_MOST_EXPLORING_SHARE = 0.6
"""The same before any loss has been seen."""
_EXAMPLES_TO_TRUST = 100
"""The effective number of losses seen at which that share has halved."""
_MOST_EXAMPLES = 1500
"""Tuning stops at so many losses: its time against better shares."""
_FITTING_ROUNDS = 16
"""Iterations of each tuning. Poor shares cost samples, and add no bias."""


class Mixture:
    """Draws each sample from one of many proposals, and gives its exact weight.

    Args:
        safe: Proposals that always keep a share, and so put a cap on every weight.
    """

    _values: Floats
    _log_costs: Floats
    _examples: Floats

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

    def tune(self, lost: Floats, values: Floats, ratios: Floats) -> None:
        """Move the shares to where the variance is least, going by all the examples so far.

        Args:
            lost: For each of some samples with a loss, the share of its messages that were lost.
            values: That share times the sample's weight.
            ratios: The samples' `ratios`.
        """
        if not len(values) or len(self._values) >= _MOST_EXAMPLES:
            return
        lost, values, ratios = (part[..., :_MOST_EXAMPLES] for part in (lost, values, ratios))
        # The mean square under any shares is the sum of values * lost / (shares @ ratios).
        # Each example's ratios are scaled to at most 1, and denormal numbers, being slow, dropped.
        scale = ratios.max(axis=0)
        scaled = np.where(ratios > 1e-30 * scale, ratios / scale, 0)
        self._values = np.concatenate([self._values, values])
        self._log_costs = np.concatenate([self._log_costs, np.log(values * lost) - np.log(scale)])
        self._examples = np.hstack([self._examples, scaled])
        best = _least_variance(np.exp(self._log_costs - self._log_costs.max()), self._examples)
        # A few examples may all be of one kind of loss, so other kinds must still get their chance.
        evidence = 1 / float(np.square(self._values / self._values.sum()).sum())
        exploring = _MOST_EXPLORING_SHARE / (1 + evidence / _EXAMPLES_TO_TRUST)
        self._shares = self._cautious(best, exploring)

    def _forget(self) -> None:
        self._values, self._log_costs = np.zeros(0), np.zeros(0)
        self._examples = np.zeros((len(self._shares), 0))

    def _cautious(self, shares: Floats, exploring: float = 0.0) -> Floats:
        """Keep a share for the safe proposals, one `exploring` all, and none for the impossible."""
        exploring = max(exploring, _LEAST_EXPLORING_SHARE)
        shares = shares / shares.sum() * (1 - SAFE_SHARE - exploring)
        shares += exploring / len(shares)
        shares[: self._safe] += SAFE_SHARE / self._safe
        shares[~self._possible] = 0
        return np.asarray(shares / shares.sum())


def _least_variance(costs: Floats, ratios: Floats) -> Floats:
    """The shares that make sum(costs / (shares @ ratios)) least, by multiplicative steps."""
    shares = np.full(len(ratios), 1 / len(ratios))
    for _ in range(_FITTING_ROUNDS):
        shares *= np.sqrt(ratios @ (costs / np.maximum(shares @ ratios, 1e-100) ** 2))
        shares /= shares.sum()
    return shares
