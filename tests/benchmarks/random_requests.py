"""Seeded requests of every kind, as the arguments of `designer recommend`."""

import random

TRACES = ("{traces}/wifi-30.bin", "{traces}/wifi-70.bin", "{traces}/wifi-80.bin")
TOOLS = ("udpspeeder", "kcptun", "wfb-ng", "srt", "gstreamer", "ffmpeg", "roc", "red")


def requests(count=100, seed=0):
    """So many requests, each kind in turn."""
    rng = random.Random(seed)
    kinds = (in_slots, with_guarantee, voice, video, frames, with_tool, on_traces, in_slots, video)
    return [" ".join(filter(None, kinds[index % len(kinds)](rng))) for index in range(count)]


def in_slots(rng):
    return (
        f"--T {rng.choice([4, 8, 11, 15, 20, 30, 50, 100])}",
        hops(rng, rng.choice([1, 2, 2, 3, 4])),
        rng.choice(["", "", "--burst 2", "--burst 4"]),
        rng.choice(["", "--max-bytes 200", "--max-bytes 500 --overhead 28"]),
        rng.choice(
            [
                "",
                "--max-loss 1e-2",
                "--max-loss 1e-5",
                "--objective loss --min-rate 0.6",
                "--objective bytes --payload 60",
            ]
        ),
    )


def with_guarantee(rng):
    count = rng.choice([1, 2, 2, 3])
    erasures = ",".join(str(rng.randint(1, 4)) for _ in range(count))
    return (
        f"--T {rng.choice([11, 15, 24, 40])} --hops {count}",
        f"{rng.choice(['--N', '--N', '--survive-burst'])} {erasures}",
        rng.choice(["", "--max-bytes 200", "--payload 100"]),
    )


def voice(rng):
    return (
        f"--pps {rng.choice([10, 30, 50, 128])} --payload {rng.choice([40, 80, 160, 500])}",
        f"--latency {rng.choice([60, 100, 150, 300])}ms",
        *links(rng),
        aim(rng),
    )


def video(rng):
    return (
        f"--bitrate {rng.choice([1, 2, 6, 20, 50, 100])}M --payload {rng.choice([1200, 1316])}",
        f"--latency {rng.choice([20, 50, 120, 250, 1000])}ms",
        *links(rng),
        aim(rng),
    )


def frames(rng):
    return (
        f"--bitrate {rng.choice([2, 8, 30, 50])}M --fps {rng.choice([30, 60])}",
        rng.choice(["", "--latency 100ms"]),
        *links(rng),
        rng.choice(["", "--max-frame-loss 1e-2", "--max-frame-loss 1e-3"]),
    )


def with_tool(rng):
    tool = rng.choice(TOOLS)
    return f"--tool {tool}", *(voice if tool in ("roc", "red") else video)(rng)


def on_traces(rng):
    return (
        rng.choice(["--pps 100 --payload 200", "--pps 50 --payload 500", "--bitrate 2M"]),
        f"--latency {rng.choice([50, 120, 300])}ms",
        *(f"--trace {trace}" for trace in rng.sample(TRACES, rng.choice([1, 1, 2]))),
        rng.choice(["", "--max-loss 1e-2", "--max-loss 2e-2", "--objective loss --max-extra 100%"]),
        rng.choice(["", "", "--tool udpspeeder", "--tool srt"]),
    )


def hops(rng, count):
    losses = (rng.choice(["0.1%", "0.5%", "1%", "2%", "5%", "10%"]) for _ in range(count))
    return f"--hops {count} --loss {','.join(losses)}"


def links(rng):
    return hops(rng, rng.choice([1, 1, 1, 2, 3])), rng.choice(["", "", "--burst 3", "--burst 30ms"])


def aim(rng):
    return rng.choice(
        ["", "", "--max-loss 1e-2", "--max-loss 1e-5", "--objective loss --max-extra 30%"]
    )
