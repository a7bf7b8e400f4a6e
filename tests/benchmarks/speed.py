"""The speed and memory targets. Run: python tests/benchmarks/speed.py"""

import dataclasses
import functools
import random
import sys
import tempfile

import numpy as np
import zfec
from timing import IMPORTS, Scorecard, designer, fastest, process

import designer as api
from designer.channels.models import GilbertElliott, Iid
from designer.design.record import parts
from designer.loss import plain
from designer.loss.simulate import simulated_loss
from designer.loss.stopping import CONFIRMING
from designer.scheme.properties import erasure_model

MAIN_JOB = "recommend --T 11 --max-bytes 200"
CHAINS = (
    *("forward", "ladder", "message-wise", "staggered"),
    *("state-dependent", "subset", "symbol-wise"),
)


def commands(card):
    for arguments, target in (MAIN_JOB, 5), ("--help", 1), ("schemes", 1):
        rounds = [(designer(arguments)[0], process(IMPORTS)[0]) for _ in range(5)]
        ours, imports = np.min(rounds, axis=0)
        note = f" ({ours:.2f} s)"
        card.row(f"`{arguments}`", ours / imports, "times the imports", at_most=target, note=note)
    card.row("Main job, peak memory", designer(MAIN_JOB)[1], "MB", at_most=300)
    with tempfile.TemporaryDirectory() as empty:
        cold, _ = designer(MAIN_JOB, NUMBA_CACHE_DIR=empty)
    card.row("Main job, nothing compiled yet", cold, "s", at_most=15)


def design_of(scheme, **options):
    return api.evaluate(scheme, api.Request(T=11, N=(2, 4), **options), loss=False)


def simulation(card):
    chunks, rng = 150, np.random.default_rng(0)
    draws = np.empty((2, plain.CHUNK))

    def draw():
        for _ in range(chunks):
            rng.random(out=draws)

    for scheme, target in ("symbol-wise", 1), ("subset", 0.2), ("ladder", 0.2):
        model = erasure_model(*parts(design_of(scheme))[:2])

        def run(model=model):
            for _ in range(chunks):
                np.count_nonzero(plain.lost_in_run(model, [Iid(0.05)] * 2, rng, plain.CHUNK, 4096))

        ours, numpy = fastest(run, draw)
        note = f" ({chunks * plain.CHUNK / ours / 1e6:.0f} million slots/s)"
        card.row(
            f"Simulating `{scheme}`",
            numpy / ours,
            "times NumPy's draws",
            at_least=target,
            note=note,
        )


def rare_events(card):
    model, rng = erasure_model(*parts(design_of("subset"))[:2]), np.random.default_rng(0)
    effort = dataclasses.replace(CONFIRMING, precision=0.1)
    for name, channel in ("i.i.d.", Iid(2.3e-4)), ("Gilbert", GilbertElliott(7e-10, 0.5)):
        estimate = functools.partial(
            simulated_loss, model, (2, 4), [channel] * 2, rng, effort=effort
        )
        job = f"`subset` to ±10% at a loss of {estimate().value:.0e}, {name}"
        card.row(job, fastest(estimate)[0], "s", at_most=2)


def encoding(card):
    request = api.Request(T=11, N=4, payload=1200, max_bytes=2000, field=256)
    design = api.evaluate("forward", request, loss=False)
    payload, k, n = random.randbytes(1200), design.k, design.n[0]
    blocks = tuple(payload[i * 1200 // k : (i + 1) * 1200 // k] for i in range(k))
    send, encode = design.codec().source.send, zfec.Encoder(k, n).encode
    calls = range(20_000)
    ours, theirs = fastest(
        lambda: [send(payload) and None for _ in calls],
        lambda: [encode(blocks) and None for _ in calls],
    )
    note = f" ({ours / len(calls) * 1e6:.1f} µs a packet)"
    card.row(f"Encoding ({n}, {k})", theirs / ours, "times zfec", at_least=0.5, note=note)


def chains(card):
    erased = (np.random.default_rng(0).random((10_000, 2)) < 0.05).tolist()
    for scheme in CHAINS:
        design = design_of(scheme)
        (source, (relay,), destination), payload = (
            design.codec(),
            random.randbytes(design.payload_bytes),
        )

        def run(source=source, relay=relay, destination=destination, payload=payload):
            for first, second in erased:
                packet = source.send(payload)
                packet = relay.forward(None if first else packet)
                destination.receive(None if second else packet)

        note = f" (GF({design.field_size}))"
        card.row(
            f"Chain of `{scheme}`",
            len(erased) / fastest(run)[0],
            "packets/s",
            at_least=20_000,
            note=note,
        )


if __name__ == "__main__":
    scorecard = Scorecard()
    for part in commands, simulation, rare_events, encoding, chains:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part(scorecard)
    sys.exit(scorecard.missed)
