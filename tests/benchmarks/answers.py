"""How soon requests are answered, and how well. Run: python tests/benchmarks/answers.py [PART]

Times are those of the whole command against the imports alone, which are timed between them.
`picks.json` has the figure that each request's pick must reach; `--record` raises it to today's.
"""

import json
import shlex
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import random_requests
from timing import DESIGNER, IMPORTS, Scorecard, answer

PICKS = Path(__file__).with_name("picks.json")
PUBLIC_TRACES = Path(__file__).parents[3] / "shared" / "traces"
MEDIAN, WORST, MEGABYTES = 5, 30, 500

HARD = (
    "--pps 30 --payload 500 --latency 100ms --trace {traces}/wifi-70.bin --tool kcptun",
    "--pps 128 --payload 200 --latency 35ms --trace {traces}/wifi-80.bin"
    " --trace {traces}/wifi-30.bin",
    "--bitrate 30M --fps 30 --trace {traces}/wifi-80.bin --max-frame-loss 1e-4",
    "--bitrate 100M --latency 1s --payload 1316 --loss 5%,3%,0.01% --burst 50ms --max-loss 1e-2",
    "--bitrate 100M --latency 120ms --payload 1316 --loss 0.5%,5%,10%,30% --burst 3"
    " --objective loss --max-extra 100%",
    "--tool srt --repair packets --loss 15% --latency 250ms --bitrate 5M --objective loss",
    "--bitrate 1G --payload 1472 --survive-burst 123 --latency 100ms",
)
USUAL = (
    "--T 11 --max-bytes 200",
    "--T 15 --loss 5%,5%,5%",
    "--T 20 --loss 10%,10%,10%,10%",
    "--pps 50 --payload 160 --latency 60ms --loss 20% --max-loss 1e-2",
    "--T 11 --max-loss 1e-4",
    "--T 30 --max-loss 1e-4",
    "--T 11 --hops 1 --loss 10%",
    "--T 11 --hops 1 --N 1 --survive-burst 4 --loss 1%",
    "--T 30 --loss 5%,8% --max-loss 1e-6",
    "--hops 1 --loss 0.16% --burst 10 --latency 14ms --interval 224us --payload 1400"
    " --max-bytes 1472",
    "--hops 1 --loss 10% --latency 350ms --propagation 175ms --interval 400us --max-bytes 400"
    " --min-rate 0.8",
    "--hops 1 --loss 0.3% --burst 3 --latency 100ms --interval 0.49ms --payload 1222"
    " --overhead 28 --max-bytes 1500",
    "--T 30 --loss 2%,3% --burst 3",
    "--T 100 --loss 5%,8%",
    "--bitrate 100M --loss 2% --burst 3 --latency 300ms",
    "--T 100 --payload 1400",
    "--tool udpspeeder --bitrate 10M --loss 1% --latency 40ms --max-extra 15% --objective loss",
    "--bitrate 1.5M --payload 1200 --max-bytes 1280 --loss 6% --latency 200ms",
    "--tool sunshine --bitrate 50M --fps 60 --payload 1392 --loss 5% --max-frame-loss 1%",
    "--tool wfb-ng --bitrate 16M --payload 1400 --loss 3% --burst 2 --latency 16ms",
    "--tool srt --bitrate 10M --payload 1316 --loss 2% --latency 1s --propagation 100ms",
    "--pps 1 --payload 84 --loss 5% --latency 100ms",
    "--bitrate 4M --loss 5%,5%,5% --latency 120ms",
    "--bitrate 10M --payload 1316 --loss 0.01% --latency 120ms",
)
PARTS = {"usual": USUAL, "any": (*HARD, *random_requests.requests())}


def cost(design, arguments):
    """The pick's figure in the objective. Lower is better."""
    if "--objective loss" in arguments:
        return design["loss"]["value"]
    return design["packet_bytes"] if "--objective bytes" in arguments else -design["effective_rate"]


def is_worse(design, arguments, recorded):
    """A simulated loss is worse only if its whole interval is."""
    if design is None:
        return True
    noisy = "--objective loss" in arguments and design["loss"]["method"] == "simulated"
    figure = design["loss"]["low"] if noisy else cost(design, arguments)
    return figure > recorded + 1e-9 * abs(recorded)


def run(arguments, folder):
    """Seconds, megabytes, the pick or None, and whether there was a pick or advice."""
    out = folder / "design.json"
    out.unlink(missing_ok=True)
    words = [word.format(traces=PUBLIC_TRACES) for word in shlex.split(arguments)]
    seconds, megabytes, printed = answer([DESIGNER, "recommend", *words, "--out", str(out)])
    design = json.loads(out.read_text()) if out.exists() else None
    return seconds, megabytes, design, bool(design) or "would fit" in printed


def measure(name, card, picks):
    requests = [r for r in PARTS[name] if "{traces}" not in r or PUBLIC_TRACES.is_dir()]
    imports, rows, worse = [], [], 0
    with tempfile.TemporaryDirectory() as folder:
        for index, arguments in enumerate(requests):
            if index % 5 == 0:
                imports.append(answer(IMPORTS)[0])
            seconds, megabytes, design, answered = run(arguments, Path(folder))
            rows.append((seconds, megabytes, answered))
            note = "" if answered else " NO ANSWER"
            if arguments in picks and is_worse(design, arguments, picks[arguments]):
                worse, note = worse + 1, " WORSE"
            elif design and "--record" in sys.argv:
                picks[arguments] = min(cost(design, arguments), picks.get(arguments, np.inf))
            print(f"{seconds:5.1f} s {megabytes:4.0f} MB{note} {arguments}", file=sys.stderr)
    seconds, megabytes, answered = zip(*rows, strict=True)
    unit, of = statistics.median(imports), f"of {len(rows)} {name} requests"
    median, note = statistics.median(seconds) / unit, f" ({unit:.2f} s each)"
    if name == "any":
        card.row(f"Median {of}", median, "times the imports", at_most=MEDIAN, note=note)
    card.row(f"Slowest {of}", max(seconds) / unit, "times the imports", at_most=WORST, note=note)
    card.row(f"Most memory {of}", max(megabytes), "MB", at_most=MEGABYTES)
    card.row(f"With no pick and no advice, {of}", answered.count(False), "requests", at_most=0)
    card.row(f"With a worse pick than recorded, {of}", worse, "requests", at_most=0)


if __name__ == "__main__":
    if not PUBLIC_TRACES.is_dir():
        print("The public traces are absent, so their requests are left out.", file=sys.stderr)
    scorecard, recorded_picks = Scorecard(), json.loads(PICKS.read_text())
    for part in [part for part in PARTS if part in sys.argv] or PARTS:
        measure(part, scorecard, recorded_picks)
    if "--record" in sys.argv:
        PICKS.write_text(json.dumps(recorded_picks, indent=0) + "\n")
    sys.exit(scorecard.missed)
