"""SRT's and librist's real loss and repeats, beside the models'. It takes about four minutes."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from real_resending import measured, modelled

MESSAGES = 15_000
LOSS_FACTOR, REPEATS_SHARE = 1.6, 0.2
ENOUGH_LOSSES = 50
RUNS = [
    ("srt", "latency=80", {"loss": "10%", "rtt": "40ms"}),
    ("srt", "latency=160", {"loss": "20%", "rtt": "40ms"}),
    ("srt", "latency=180", {"loss": "10%", "rtt": "100ms"}),
    ("srt", "latency=300", {"loss": "20%", "rtt": "100ms"}),
    ("srt", "latency=300&retransmitalgo=0", {"loss": "20%", "rtt": "100ms"}),
    ("srt", "latency=180", {"loss": "3%", "burst": "30ms", "rtt": "40ms"}),
    ("srt", "latency=180", {"loss": "10%", "burst": "30ms", "rtt": "100ms"}),
    ("rist", "buffer=100", {"loss": "10%", "rtt": "40ms"}),
    ("rist", "buffer=160", {"loss": "20%", "rtt": "40ms"}),
    ("rist", "buffer=120", {"loss": "10%", "rtt": "100ms"}),
    ("rist", "buffer=300", {"loss": "20%", "rtt": "100ms"}),
]


def row(run):
    tool, setting, path = run
    design, model = modelled(tool, setting, **path)
    real = measured(design, MESSAGES)
    # An outage loses many messages at once, so these runs are too short to tell its loss.
    can_tell = "burst" not in path and model.loss * MESSAGES >= ENOUGH_LOSSES
    agrees = abs(real.repeats / model.repeats - 1) <= REPEATS_SHARE and (
        not can_tell or 1 / LOSS_FACTOR <= real.loss / model.loss <= LOSS_FACTOR
    )
    cells = [f"`{tool}`", f"`{setting}`", ", ".join(path.values())]
    cells += [
        f"{real.loss:.2%}",
        f"{model.loss:.2%}",
        f"{real.repeats:.1%}",
        f"{model.repeats:.1%}",
    ]
    return f"| {' | '.join(cells)} |{'' if agrees else ' MISSED'}", agrees


if __name__ == "__main__":
    print("| tool | setting | path | lost | model | repeats | model |\n" + "| --- " * 7 + "|")
    verdicts = []
    with ProcessPoolExecutor(2) as pool:
        for text, agrees in pool.map(row, RUNS):
            print(text, flush=True)
            verdicts.append(agrees)
    sys.exit(not all(verdicts))
