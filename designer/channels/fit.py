"""The random channel that is most like a trace, and how like it that is."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtrc, xlogy

from designer.channels.likelihood import Likelihood, run_lengths
from designer.channels.models import GilbertElliott, Iid, RandomChannel, Trace
from designer.support.arrays import Floats, Ints, Mask

FEWEST_BURSTS = 30
"""With fewer bursts than this, agreement with a model says little."""
# The tuning values here are judgements, not measured optima.
SIGNIFICANCE = 0.01
"""A conventional level: a right model fails each test of the verdict once in 100."""
_SAMPLE_RUNS = 20_000
"""Long traces are first fitted on so many runs: time against missing what is rare."""
_NEGLIGIBLE = 0.01
"""A difference in log-likelihood that no test could tell."""


class Model(NamedTuple):
    name: str
    channel: RandomChannel
    parameters: int
    log_likelihood: float
    bic: float
    """The Bayesian information criterion: parameters ln(packets) - 2 log_likelihood."""


class Bin(NamedTuple):
    shortest: int
    longest: int | None
    """None in the last bin, which is open."""
    observed: int
    expected: float


@dataclass(frozen=True)
class Fit:
    packets: int
    lost: int
    bursts: int
    mean_burst: float
    max_burst: int
    burst_counts: dict[int, int]
    """How many bursts there are of each length."""
    models: list[Model]
    best: Model
    """The model with the lowest BIC. The figures below are about this one."""
    histogram: list[Bin]
    p_value: float | None
    """Of Pearson's test on the histogram; None where there are too few bursts for it."""
    expected_longest: float
    """How many bursts as long as the trace's longest the model has in as many packets."""

    @property
    def verdict(self) -> Literal["good", "poor", "unknown"]:
        shape_differs = self.p_value is not None and self.p_value < SIGNIFICANCE
        if shape_differs or (self.bursts and self.expected_longest < SIGNIFICANCE):
            return "poor"
        return "good" if self.bursts >= FEWEST_BURSTS else "unknown"


def fit_trace(trace: Trace) -> Fit:
    lengths, counts = np.unique(trace.bursts, return_counts=True)
    lost, bursts, longest = int(lengths @ counts), int(counts.sum()), int(lengths.max(initial=0))
    models = _models(trace.erased, lost)
    best = min(models, key=lambda model: model.bic)
    histogram = _histogram(lengths, counts, best.channel, len(trace))
    return Fit(
        packets=len(trace),
        lost=lost,
        bursts=bursts,
        mean_burst=lost / bursts if bursts else 0.0,
        max_burst=longest,
        burst_counts=dict(zip(lengths.tolist(), counts.tolist(), strict=True)),
        models=models,
        best=best,
        histogram=histogram,
        p_value=_pearson(histogram),
        expected_longest=expected_bursts(best.channel, len(trace), max(1, longest)),
    )


def netem(channel: RandomChannel) -> str:
    """The same channel as arguments to `tc qdisc add dev DEVICE root netem`.

    >>> netem(Iid(0.05)), netem(GilbertElliott(0.01, 0.25))
    ('loss random 5%', 'loss gemodel 1% 25%')
    """
    kind = "random" if isinstance(channel, Iid) else "gemodel"
    return f"loss {kind} {channel.spec.partition(':')[2].replace(',', ' ')}"


def expected_bursts(channel: RandomChannel, packets: int, at_least: int) -> float:
    """The mean number of bursts of `at_least` erasures or more in so many packets."""
    if at_least > packets:
        return 0.0
    start, step, erase = channel.markov
    all_erased = np.linalg.matrix_power(erase[:, None] * step, at_least).sum(axis=1)
    after_arrival = (start * (1 - erase)) @ step
    return float((start + (packets - at_least) * after_arrival) @ all_erased)


def _models(erased: Mask, lost: int) -> list[Model]:
    packets = len(erased)

    def model(name: str, channel: RandomChannel, parameters: int, log_likelihood: float) -> Model:
        bic = parameters * math.log(packets) - 2 * log_likelihood
        return Model(name, channel, parameters, log_likelihood, bic)

    loss = _rounded(lost / packets)
    independent = float(xlogy(lost, loss) + xlogy(packets - lost, 1 - loss))
    models = [model("i.i.d.", Iid(loss), 1, independent)]
    if lost in (0, packets):
        return models
    runs = run_lengths(erased)
    likelihood = Likelihood(runs)
    p, r = _transition_shares(erased)
    # A trace that changes only once gives a state with no way out, which cannot have made it.
    if p and r:
        gilbert = GilbertElliott(_rounded(p), _rounded(r))
        value = likelihood(np.array([gilbert.p, gilbert.r, 1, 0]))[0]
        models.append(model("Gilbert", gilbert, 2, value))
    found = _most_likely(likelihood, runs, lost / packets, p or 1 / packets, r or 1 / packets)
    hidden = GilbertElliott(*found.tolist())
    parameters = 2 + (hidden.loss_bad < 1) + (hidden.loss_good > 0)
    # Where it comes down to Gilbert's model, it must not win by the rounding alone.
    models.append(model("Gilbert-Elliott", hidden, max(3, parameters), likelihood(found)[0]))
    return models


def _transition_shares(erased: Mask) -> tuple[float, float]:
    before, after = erased[:-1], erased[1:]
    bad = int(np.count_nonzero(before))
    p = int(np.count_nonzero(after > before)) / max(1, len(before) - bad)
    return p, int(np.count_nonzero(after < before)) / max(1, bad)


def _most_likely(likelihood: Likelihood, runs: Ints, loss: float, p: float, r: float) -> Floats:
    """The likelihood has several peaks, so climb from Gilbert's fit and from slower chains."""
    starts = [np.array([p, r, 0.99, loss / 100])]
    for stay in (3, 30, 1000, 30_000):
        for bad in ((1 + loss) / 2, min(3 * loss, (1 + 2 * loss) / 3)):
            good = loss / 3
            leave = 1 / min(stay, likelihood.packets)
            starts.append(np.array([leave * (loss - good) / (bad - loss), leave, bad, good]))
    # A lone outage amid scattered losses.
    starts.append(np.array([1 / likelihood.packets, 2 / runs[runs % 2 == 1].max(), 0.99, loss / 2]))
    if len(runs) > 2 * _SAMPLE_RUNS:
        sample = Likelihood(_stretches(runs))
        peak = max((_climb(sample, start) for start in starts), key=lambda x: sample(x)[0])
        # The sample may have missed what is rare, so the other starts get a say on the whole.
        starts = [peak, max(starts, key=lambda start: likelihood(start)[0])]
    peak = max((_climb(likelihood, start) for start in starts), key=lambda x: likelihood(x)[0])
    if peak[2] < peak[3]:
        peak = peak[[1, 0, 3, 2]]
    peak[:2] = np.maximum(peak[:2], 1e-12)
    height = likelihood(peak)[0]
    for index, edge in ((3, 0.0), (2, 1.0)):
        simpler = peak.copy()
        simpler[index] = edge
        if likelihood(simpler)[0] > height - _NEGLIGIBLE:
            peak = simpler
    return np.array([_rounded(value) for value in peak])


def _stretches(runs: Ints, count: int = 20) -> Ints:
    """Evenly spread stretches, each of an even number of runs so that outcomes still alternate."""
    length = _SAMPLE_RUNS // count
    starts = np.linspace(0, len(runs) - length, count).astype(np.int64) // 2 * 2
    return np.concatenate([runs[start : start + length] for start in starts])


def _climb(likelihood: Likelihood, start: Floats) -> Floats:
    """Works on angles, x = sin(angle)^2: they reach 0 and 1, and their errors are of one size."""
    start = np.clip(start, 1e-12, 0.999)
    bad_share = start[0] / (start[0] + start[1])
    visits = likelihood.packets * np.array([1 - bad_share, bad_share, bad_share, 1 - bad_share])
    unit = 1 / np.sqrt(4 * visits + 100)

    def descent(point: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood(np.sin(point * unit) ** 2)
        return -value, -gradient * np.sin(2 * point * unit) * unit

    found = minimize(
        descent,
        np.arcsin(np.sqrt(start)) / unit,
        jac=True,
        method="L-BFGS-B",
        options={"ftol": 1e-11, "gtol": 1e-3, "maxfun": 150},
    )
    peak: Floats = np.sin(found.x * unit) ** 2
    return peak


def _rounded(chance: float) -> float:
    """Short enough to type: five digits, counted from whichever of 0 and 1 is nearer."""
    if chance <= 0.9:
        return float(f"{chance:.5g}")
    return round(1 - float(f"{1 - chance:.4g}"), 12)


def _histogram(lengths: Ints, counts: Ints, channel: RandomChannel, packets: int) -> list[Bin]:
    """Bins of 1, 2, 3-4, 5-8 and so on."""
    bins = []
    shortest, longest = 1, 1
    while len(lengths) and shortest <= lengths[-1]:
        last = longest >= lengths[-1]
        observed = int(counts[(lengths >= shortest) & (lengths <= longest)].sum())
        longer = 0.0 if last else expected_bursts(channel, packets, longest + 1)
        expected = max(0.0, expected_bursts(channel, packets, shortest) - longer)
        bins.append(Bin(shortest, None if last else longest, observed, expected))
        shortest, longest = longest + 1, 2 * longest
    return bins


def _pearson(histogram: list[Bin]) -> float | None:
    """Tests the shape alone. Bins are pooled, from the longest down, until each expects 5.

    That is the usual rule for the chi-squared approximation.
    """
    total = sum(row.expected for row in histogram)
    scale = sum(row.observed for row in histogram) / total if total else 0
    pools, pool = [], np.zeros(2)
    for row in reversed(histogram):
        pool += (row.observed, row.expected * scale)
        if pool[1] >= 5:
            pools.append(pool)
            pool = np.zeros(2)
    if len(pools) < 2:
        return None
    pools[-1] += pool
    observed, expected = np.transpose(pools)
    return float(chdtrc(len(pools) - 1, ((observed - expected) ** 2 / expected).sum()))
