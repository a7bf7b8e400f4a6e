"""Real bytes through the real codec, over random or recorded hops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from designer.channels.models import Channel
from designer.design.record import Design
from designer.loss.estimate import Tally
from designer.verify.stream import Stream

_CHUNK = 2048
_BLOCKS = 100


@dataclass(frozen=True)
class Simulation:
    messages: int
    lost: int
    """Messages that the destination reported as lost."""
    wrong: int
    """Messages that it delivered with wrong bytes. A sound codec has none."""
    loss: float
    low: float
    high: float
    channel: tuple[str, ...]


def simulate(
    design: Design,
    channels: Sequence[Channel],
    messages: int,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
    stop: Callable[[], bool] = lambda: False,
) -> Simulation:
    """Runs T slots past the last message, so that every message falls due."""
    rng, stream = np.random.default_rng(seed), Stream(design, seed)
    streams = [channel.stream(_CHUNK, rng) for channel in channels]
    block = max(10 * (design.T + 1), messages // _BLOCKS)
    counts = np.zeros(-(-messages // block))
    done, slots_left = 0, messages + design.T
    while slots_left > 0 and not (done and stop()):
        failed = stream.feed(np.stack([next(hop)[:slots_left] for hop in streams]))
        np.add.at(counts, (done + np.flatnonzero(failed)) // block, 1)
        done, slots_left = done + len(failed), slots_left - _CHUNK
        progress(done)
    blocks, failures = -(-done // block), int(counts.sum())
    tally = Tally(unseen=blocks / done)
    tally.add(counts * blocks / done, blocks)
    specs = tuple(channel.spec for channel in channels)
    lost = failures - stream.wrong
    return Simulation(done, lost, stream.wrong, failures / done, *tally.interval(), specs)
