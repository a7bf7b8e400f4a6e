"""The three kinds of hop. Each gives its erasures as an endless stream of masks."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from designer.support.arrays import Floats, Ints, Mask
from designer.support.units import percent


@overload
def either(chances: Iterable[float]) -> float: ...  # type: ignore[overload-overlap]
@overload
def either(chances: Iterable[Floats | float]) -> Floats: ...
def either(chances: Iterable[Any]) -> Any:
    """The chance of at least one of these independent events, precise however small it is.

    Arrays of chances are taken element by element.

    >>> either([0.5, 0.5]), either([1e-30, 1e-30])
    (0.75, 2e-30)
    """
    total = 0.0
    for chance in chances:
        total = total + (1 - total) * chance
    return total


class Markov(NamedTuple):
    """A reversible hidden Markov chain in its steady state."""

    start: Floats
    step: Floats
    """step[i, j] is the chance of going from state i to state j."""
    erase: Floats
    """The chance of an erasure in each state."""

    def joined(self, other: "Markov") -> "Markov":
        """One chain for this hop and an `other`, which erases whatever either of them does."""
        step = self.step[:, None, :, None] * other.step[:, None, :]  # `np.kron`, but quicker
        return Markov(
            np.outer(self.start, other.start).ravel(),
            step.reshape(len(self.step) * len(other.step), -1),
            either([self.erase[:, None], other.erase]).ravel(),
        )

    def with_shared_fate(self) -> "Markov":
        """The same hop with a step's fate in its state, so that several packets can share it."""
        fates = np.column_stack([1 - self.erase, self.erase])
        state, erased = np.nonzero(fates)
        chance = fates[state, erased]
        step = self.step[np.ix_(state, state)] * chance
        return Markov(self.start[state] * chance, np.ascontiguousarray(step), erased.astype(float))


@dataclass(frozen=True)
class Iid:
    """Every packet is erased with the same chance, whatever came before."""

    loss: float

    @property
    def spec(self) -> str:
        return f"iid:{percent(self.loss)}"

    @property
    def markov(self) -> Markov:
        return Markov(np.ones(1), np.ones((1, 1)), np.array([self.loss]))

    def stream(self, slots: int, rng: np.random.Generator) -> Iterator[Mask]:
        while True:
            yield _bernoulli(self.loss, slots, rng)


@dataclass(frozen=True)
class GilbertElliott:
    """Two states, as in netem's `gemodel`: p leads from good to bad, and r back.

    The chain takes a step for each packet, or with `by_slot` for each slot: all of a slot's packets
    then share one fate, so that sending more cannot use up an outage.
    """

    p: float
    r: float
    loss_bad: float = 1.0
    loss_good: float = 0.0
    by_slot: bool = field(default=False, repr=False)

    @classmethod
    def from_bursts(cls, loss: float, mean_burst: float) -> "GilbertElliott":
        """The Gilbert channel with this loss. It exists while loss <= burst / (burst + 1)."""
        return cls(min(1.0, loss / (1 - loss) / mean_burst), 1 / mean_burst)

    @property
    def bad_share(self) -> float:
        return self.p / (self.p + self.r)

    @cached_property
    def loss(self) -> float:
        return float(self.markov.start @ self.markov.erase)

    @property
    def spec(self) -> str:
        values = [self.p, self.r, self.loss_bad, self.loss_good]
        used = 4 if self.loss_good else 3 if self.loss_bad != 1 else 2
        return ("ge-slots:" if self.by_slot else "ge:") + ",".join(map(percent, values[:used]))

    @property
    def markov(self) -> Markov:
        return Markov(
            np.array([self.r, self.p]) / (self.p + self.r),
            np.array([[1 - self.p, self.p], [self.r, 1 - self.r]]),
            np.array([self.loss_good, self.loss_bad]),
        )

    def stream(
        self, slots: int, rng: np.random.Generator, bad: bool | None = None
    ) -> Iterator[Mask]:
        """It starts in the steady state, unless `bad` gives the first slot's."""
        bad = bool(rng.random() < self.bad_share) if bad is None else bad
        while True:
            # One slot more gives the next chunk's first state; the stays have no memory.
            states = self._states(bad, slots + 1, rng)
            bad, states = bool(states[-1]), states[:-1]
            erased = states & _bernoulli(self.loss_bad, slots, rng)
            yield erased | (~states & _bernoulli(self.loss_good, slots, rng))

    def _states(self, bad: bool, slots: int, rng: np.random.Generator) -> Mask:
        pairs = _with_margin(slots * self.r * self.bad_share)
        leave = (self.r, self.p) if bad else (self.p, self.r)
        stays = np.empty(0, np.int64)
        while stays.sum() < slots:
            more = np.column_stack([_gaps(chance, pairs, slots, rng) for chance in leave])
            stays = np.concatenate([stays, more.ravel()])
        lengths = np.diff(np.minimum(np.cumsum(stays), slots), prepend=0)
        return np.repeat(np.tile([bad, not bad], len(stays) // 2), lengths)


@dataclass(frozen=True, eq=False)
class Trace:
    """Recorded erasures, one a packet. Past its end a trace starts again."""

    erased: Mask = field(repr=False)
    name: str
    format: str = ""
    """What kind of file it was read from, in words."""
    spacing: float | None = None
    """The usual seconds between two packets, where the file has times."""
    delays: Floats | None = field(default=None, repr=False)
    """For each packet the seconds of its round trip, or NaN; None if the file has no delays."""
    original: "Trace | None" = field(default=None, repr=False)
    """The trace that was read, if this one was made from it."""

    @property
    def as_recorded(self) -> "Trace":
        return self.original or self

    def changed(self, erased: Mask) -> "Trace":
        """The same recording with other erasures."""
        return replace(self, erased=erased, original=self.as_recorded)

    def __len__(self) -> int:
        return len(self.erased)

    @cached_property
    def loss(self) -> float:
        return int(np.count_nonzero(self.erased)) / len(self)

    @cached_property
    def bursts(self) -> Ints:
        """The length of each run of erasures."""
        edges = np.flatnonzero(np.diff(self.erased, prepend=False, append=False))
        return edges[1::2] - edges[::2]

    @cached_property
    def mean_burst(self) -> float:
        return float(self.bursts.mean()) if len(self.bursts) else 0.0

    @property
    def spec(self) -> str:
        return f"trace:{self.name}"

    def stream(self, slots: int, rng: np.random.Generator) -> Iterator[Mask]:
        start = 0
        while True:
            head = self.erased[start : start + slots]
            rest = slots - len(head)
            yield np.concatenate([head, np.resize(self.erased[:rest], rest)])
            start = (start + slots) % len(self)


RandomChannel = Iid | GilbertElliott
Channel = RandomChannel | Trace


def acts_by_slot(channel: Channel) -> bool:
    """Whether the channel erases whole slots, and not packets one by one as they are sent."""
    return isinstance(channel, Trace) or (isinstance(channel, GilbertElliott) and channel.by_slot)


def _with_margin(expected: float) -> int:
    """Four standard deviations more, so that a second batch of draws is seldom needed."""
    return int(expected + 4 * math.sqrt(expected)) + 8


def _gaps(chance: float, count: int, longest: int, rng: np.random.Generator) -> Ints:
    """Geometric waits of 1 or more, cut off just past `longest`."""
    if chance <= 1e-300:
        return np.full(count, longest + 1)
    waits = rng.standard_exponential(count)
    waits *= -1 / math.log1p(-chance) if chance < 1 else 0
    return np.minimum(waits, longest, out=waits).astype(np.int64) + 1


def _bernoulli(chance: float, slots: int, rng: np.random.Generator) -> Mask:
    """Draws one number for each erasure, not one for each slot."""
    if chance > 0.5:
        return ~_bernoulli(1 - chance, slots, rng)
    erased = np.zeros(slots, bool)
    last = -1
    while last < slots:
        places = np.cumsum(_gaps(chance, _with_margin(slots * chance), slots, rng))
        places += last
        last = int(places[-1])
        erased[places[: np.searchsorted(places, slots)]] = True
    return erased
