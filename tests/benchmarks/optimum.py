"""Whether picks that are called optimal are. Run: python tests/benchmarks/optimum.py [COUNT [SEED]]

Each seeded request names one scheme or tool. If the search claims that nothing is better, or that
nothing fits, codes are drawn from all its parameters and measured. No series, bound or estimate
has a say in that.
"""

import random
import sys
from pathlib import Path
from unittest import mock

import designer

sys.path.insert(0, str(Path(__file__).parents[1]))
from random_requests import TOOLS

from brute_force import drawn_rival

SCHEMES = ("sliding", "recode", "block", "grid", "burst", "staggered")
ONE_HOP = ("srt", "rist")


def random_request(rng, name):
    """A short delay and a loose limit, so that a rival is quick to measure."""
    hops = 1 if name in ONE_HOP else rng.choice([1, 1, 2])
    options = {
        "scheme" if name in SCHEMES else "tool": name,
        "loss": [rng.choice([0.005, 0.01, 0.02, 0.04, 0.1]) for _ in range(hops)],
        "burst": rng.choice([None, None, None, None, 2, "20ms"]),
        "pps": rng.choice([50, 100, 175, 200]),
        "payload": rng.choice([60, 300, 1000]),
        "latency": f"{rng.choice([50, 80, 120, 200, 300])}ms",
        "max_loss": rng.choice([1e-2, 5e-3, 2e-3, 1e-3]),
    }
    further = [
        {},
        {"fps": 25, "max_loss": None, "max_frame_loss": rng.choice([5e-3, 1e-2, 3e-2])},
        {"fps": 25, "pacing": rng.choice(["even", "frames"])},
        {"max_field": rng.choice([2, 4, 16])} if name in SCHEMES else {"jitter": "5ms"},
        {"survive_burst": [rng.randint(1, 3)] + [0] * (hops - 1)},
        {"objective": "loss", "max_loss": None, "max_extra": rng.choice([0.2, 0.5, 1])},
        {"objective": "bytes"},
        {"max_bytes": options["payload"] + rng.choice([50, 70, 200])},
    ]
    options |= rng.choice(further)
    if name in ONE_HOP:
        options["rtt"] = f"{rng.choice([10, 20, 40, 90])}ms"
    if name == "sunshine":
        options["fps"] = 25
    if name == "red":
        options["payload"] = 60  # WebRTC leaves out copies of longer messages
    return designer.Request(**options)


def main(count=300, seed=0):
    rng, claims, beaten = random.Random(seed), 0, 0
    names = (*SCHEMES, *TOOLS, "rist", "sunshine")
    for index in range(count):
        request = random_request(rng, names[index % len(names)])
        try:
            with mock.patch("designer.search.advice.Adviser.suggestions", return_value=()):
                result = designer.recommend(request, front=False)
        except designer.InputError:
            continue
        if result.search.exhaustive:
            claims += 1
            if rival := drawn_rival(request, result.best):
                beaten += 1
                print(f"{rival} beats {result.best!r} on {request.given()}", file=sys.stderr)
    print(f"{claims} of {count} answers are called final, and a drawn code beats {beaten} of them.")
    return beaten


if __name__ == "__main__":
    sys.exit(bool(main(*map(int, sys.argv[1:]))))
