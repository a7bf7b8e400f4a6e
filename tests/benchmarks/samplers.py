"""Each sampler's shortfall from the optimum. Run: python tests/benchmarks/samplers.py"""

import random
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import designer
from designer.search import effort, strategy

sys.path.append(str(Path(__file__).parents[1]))
from brute_force import brute_force, listed_schemes, shortfall

TRIALS = (10, 30, 100, 300)


def requests(count, delays, seed):
    """Varied requests that some design fits, each with what `auto` finds for it."""
    rng = random.Random(seed)
    while count:
        hops = rng.choice([1, 2, 2, 2, 3])
        options = {
            "T": rng.choice(delays[hops]),
            "loss": [rng.choice([0.002, 0.01, 0.03, 0.05, 0.08]) for _ in range(hops)],
            "hops": hops,
            "burst": rng.choice([None, None, 1.5, 3]),
            "max_bytes": rng.choice([100, 200, 1200]),
            "overhead": rng.choice([0, 28]),
            "max_field": rng.choice([None, None, 16]),
        } | rng.choice(
            [
                {"max_loss": rng.choice([1e-2, 1e-3, 1e-5])},
                {"N": [rng.randint(1, 3) for _ in range(hops)]},
                {"objective": "loss", "min_rate": rng.choice([0.3, 0.5])},
                {"objective": "bytes", "payload": 30, "max_loss": rng.choice([1e-2, 1e-4])},
            ]
        )
        request = designer.Request(scheme=listed_schemes(), **options)
        with mock.patch("designer.search.advice.suggestions", return_value=()):
            result = designer.recommend(request)
        if result.best:
            count -= 1
            yield request, result


def forced_to_sample(request):
    with mock.patch.object(effort, "COVERABLE", 0), mock.patch.object(strategy, "SMALL", 0):
        return designer.recommend(request)


def row(name, trials, shortfalls):
    mean, worst, hits = np.mean(shortfalls), max(shortfalls), shortfalls.count(0)
    print(
        f"| {name} | {trials} | {mean:.2%} | {worst:.2%} | {hits} of {len(shortfalls)} |",
        flush=True,
    )


def against_brute_force():
    cases = list(requests(32, {1: range(6, 13), 2: range(6, 11), 3: range(5, 8)}, seed=0))
    optima = [min(brute_force(request).values(), key=lambda best: best[0]) for request, _ in cases]

    def shortfalls(results):
        return [
            shortfall(result.best, optimum, request.objective)
            for result, optimum, (request, _) in zip(results, optima, cases, strict=True)
        ]

    proven = [result for _, result in cases]
    sampled = [forced_to_sample(request) for request, _ in cases]
    for name, results in ("`auto`", proven), ("`auto`, forced to sample", sampled):
        row(
            name,
            f"{np.mean([r.search.trials for r in results]):.0f} on average",
            shortfalls(results),
        )
    for sampler in "tpe", "nsga2", "random":
        for trials in TRIALS:
            with mock.patch("designer.search.advice.suggestions", return_value=()):
                results = [designer.recommend(r, sampler=sampler, trials=trials) for r, _ in cases]
            row(f"`{sampler}`", trials, shortfalls(results))
    optimal = all(result.search.optimal for result in proven)
    return optimal and not any(shortfalls(proven)) and max(shortfalls(sampled)) <= 0.01


def against_the_proven_optimum():
    shortfalls, trials = [], []
    for request, proven in requests(
        30, {1: range(30, 61), 2: range(16, 27), 3: range(11, 16)}, seed=1
    ):
        best, found = proven.best, forced_to_sample(request)
        costs = {"loss": best.loss.value, "bytes": best.packet_bytes}
        optimum = costs.get(request.objective, -best.effective_rate), best.loss
        shortfalls.append(shortfall(found.best, optimum, request.objective))
        trials.append(found.search.trials)
        if shortfalls[-1]:
            print(f"{shortfalls[-1]:.2%} short on {request.given()}", file=sys.stderr)
    row("`auto`, forced to sample, larger T", f"{np.mean(trials):.0f} on average", shortfalls)
    return max(shortfalls) <= 0.01


if __name__ == "__main__":
    print("| sampler | trials | mean shortfall | worst | optimum found |\n" + "| --- " * 5 + "|")
    parts = against_brute_force, against_the_proven_optimum
    met = [part() for part in parts if part.__name__ in sys.argv[1:] or not sys.argv[1:]]
    sys.exit(not all(met))
