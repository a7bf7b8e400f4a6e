"""Time and memory at ten times the usual size. Run: python tests/benchmarks/growth.py"""

import tempfile
from pathlib import Path

import numpy as np
from timing import designer

from designer.channels.models import GilbertElliott


def compare(job, usual, tenfold):
    designer(usual)
    (seconds, megabytes), (more_seconds, more_megabytes) = designer(usual), designer(tenfold)
    print(
        f"| {job} | {seconds:.1f} s, {megabytes:.0f} MB | {more_seconds:.1f} s, "
        f"{more_megabytes:.0f} MB | {more_seconds / seconds:.1f}, "
        f"{more_megabytes / megabytes:.1f} |",
        flush=True,
    )


def main(folder):
    print("| job | usual | ten times | ratios |\n| --- | --- | --- | --- |")
    compare("`recommend`, T = 11", *(f"recommend --T {T} --max-bytes 200" for T in (11, 110)))
    exact = "evaluate symbol-wise --burst 2 --T {} --N {},{}"
    compare("Exact loss on bursty hops, T = 11", exact.format(11, 3, 4), exact.format(110, 30, 40))
    traces = [folder / "short.bin", folder / "long.bin"]
    for path, packets in zip(traces, (360_000, 3_600_000), strict=True):
        next(GilbertElliott(0.005, 0.2).stream(packets, np.random.default_rng(0))).tofile(path)
    search = "recommend --T 11 --min-rate 0.5 --objective loss --trace {}"
    compare("`recommend`, a trace of 360,000", *map(search.format, traces))
    compare("`fit`, a trace of 360,000", *(f"fit {path}" for path in traces))
    design = folder / "design.json"
    designer(f"evaluate ladder --T 11 --N 3,5 --max-bytes 200 --out {design}")
    run = f"simulate {design} --messages {{}}"
    compare("`simulate`, 100,000 messages", run.format(10**5), run.format(10**6))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
