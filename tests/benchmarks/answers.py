"""How soon real requests are answered, and how well. Run: python tests/benchmarks/answers.py

Times are those of the whole command, the best of a few warm runs, against the imports alone.
"""

import json
import shlex
import sys

from timing import DESIGNER, IMPORTS, Scorecard, answer

ROUNDS = 3
HIGH_PACKET_RATES = (
    "--hops 1 --loss 0.16% --burst 10 --latency 14ms --interval 224us --payload 1400"
    " --max-bytes 1472",
    "--hops 1 --loss 10% --latency 350ms --propagation 175ms --interval 400us --max-bytes 400"
    " --min-rate 0.8",
    "--hops 1 --loss 0.3% --burst 3 --latency 100ms --interval 0.49ms --payload 1222"
    " --overhead 28 --max-bytes 1500",
    "--T 30 --loss 2%,3% --burst 3",
    "--T 100 --loss 5%,8%",
    "--bitrate 100M --loss 2% --burst 3 --latency 300ms",
)
QUESTIONS = (
    'evaluate udpspeeder --setting "-f 20:10 --mode 1" --loss 10%',
    "recommend --tool udpspeeder --bitrate 10M --loss 1% --latency 40ms --max-extra 15%"
    " --objective loss",
    "recommend --bitrate 1.5M --payload 1200 --max-bytes 1280 --loss 6% --latency 200ms",
    "recommend --tool sunshine --bitrate 50M --fps 60 --payload 1392 --loss 5% --max-frame-loss 1%",
    "recommend --tool wfb-ng --bitrate 16M --payload 1400 --loss 3% --burst 2 --latency 16ms",
    "recommend --tool srt --bitrate 10M --payload 1316 --loss 2% --latency 1s --propagation 100ms",
    "recommend --pps 1 --payload 84 --loss 5% --latency 100ms",
    "recommend --bitrate 4M --loss 5%,5%,5% --latency 120ms",
    "recommend --bitrate 10M --payload 1316 --loss 0.01% --latency 120ms",
)
REFUTED_BY_ARITHMETIC = "--T 100 --payload 1400"
LEAST_RATES = {
    "--T 11 --max-bytes 200": 0.61,
    "--T 11 --max-loss 1e-4": 0.525,
    "--T 30 --max-loss 1e-4": 0.695,
    "--T 11 --hops 1 --loss 10%": 0.60,
    "--T 15 --loss 5%,5%,5%": 0.66,
    "--T 20 --loss 10%,10%,10%,10%": 0.56,
    "--T 11 --hops 1 --N 1 --survive-burst 4 --loss 1%": 0.73,
}


def timed(card, arguments, target):
    command = [DESIGNER, *shlex.split(arguments)]
    rounds = [(answer(command)[0], answer(IMPORTS)[0]) for _ in range(ROUNDS)]
    ours, imports = map(min, zip(*rounds, strict=True))
    note = f" ({ours:.1f} s)"
    card.row(f"`{arguments}`", ours / imports, "times the imports", at_most=target, note=note)


def high_packet_rates(card):
    for arguments in *HIGH_PACKET_RATES, REFUTED_BY_ARITHMETIC:
        timed(card, f"recommend {arguments}", 12)


def questions(card):
    for arguments in QUESTIONS:
        timed(card, arguments, 8)


def rates(card):
    for arguments, least in LEAST_RATES.items():
        _, printed = answer([DESIGNER, "recommend", *arguments.split(), "--json"])
        best = json.loads(printed)["best"]
        rate, unit = best["effective_rate"], f"% by `{best['scheme']}`"
        card.row(f"`recommend {arguments}`", 100 * rate, unit, at_least=round(100 * least, 1))


if __name__ == "__main__":
    scorecard = Scorecard()
    for part in high_packet_rates, questions, rates:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(scorecard)
    sys.exit(scorecard.missed)
