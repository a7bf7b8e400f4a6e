"""Each sampler's shortfall from the optimum. Run: python tests/benchmarks/samplers.py"""

import random
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

import designer

sys.path.append(str(Path(__file__).parents[1]))
from brute_force import better_codes, brute_force, listed_schemes, neighbours, shortfall

TRIALS = (10, 100)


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
        with mock.patch("designer.search.advice.Adviser.suggestions", return_value=()):
            result = designer.recommend(request, front=False)
        if result.best:
            count -= 1
            yield request, result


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
    trials = np.mean([result.search.trials for result in proven])
    row("`auto`", f"{trials:.0f} on average", shortfalls(proven))
    for sampler in "tpe", "nsga2", "random":
        for trials in TRIALS:
            with mock.patch("designer.search.advice.Adviser.suggestions", return_value=()):
                results = [
                    designer.recommend(r, sampler=sampler, trials=trials, front=False)
                    for r, _ in cases
                ]
            row(f"`{sampler}`", trials, shortfalls(results))
    return not any(shortfalls(proven))


def against_neighbours():
    """Picks of the schemes with series that are called optimal, against the codes around them."""
    rng, beaten, claims = random.Random(2), 0, 0
    for scheme in ["sliding", "recode", "block", "grid"] * 10:
        request = designer.Request(
            scheme=scheme,
            pps=50,
            payload=rng.choice([80, 160, 500]),
            latency=f"{rng.choice([60, 100, 160, 300])}ms",
            loss=[rng.choice([0.02, 0.05, 0.1, 0.2]) for _ in range(rng.choice([1, 1, 2]))],
            max_loss=rng.choice([1e-2, 1e-2, 2e-3]),
        )
        result = designer.recommend(request, front=False)
        if result.search.optimal:
            around = partial(neighbours, design=result.best)
            better = next(better_codes(request, result.best.effective_rate, around), None)
            claims, beaten = claims + 1, beaten + bool(better)
            if better:
                print(f"{better} beats {result.best!r} on {request.given()}", file=sys.stderr)
    print(f"\n{claims} of 40 picks are called optimal, and a neighbour beats {beaten} of them.")
    return not beaten


if __name__ == "__main__":
    print("| sampler | trials | mean shortfall | worst | optimum found |\n" + "| --- " * 5 + "|")
    parts = against_brute_force, against_neighbours
    met = [part() for part in parts if part.__name__ in sys.argv[1:] or not sys.argv[1:]]
    sys.exit(not all(met))
