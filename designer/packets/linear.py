"""A linear code as plain data: which combinations each node sends.

A node's *inputs* are what it combines. Those of the source, and of a relay that decodes, are the k
symbols of each message. Those of a relay that recodes are the symbols that it received. An input
is named by its *age*, the slots since it came, and its *place* among that slot's inputs.
docs/linear-format.md defines the packets.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

Item = TypeVar("Item")


def _fixed(values: Iterable[Item]) -> Sequence[Item]:
    """The values in a form that can be hashed. A range stays a range, however long."""
    return values if isinstance(values, range | tuple) else tuple(values)


def _checked_ages(ages: Iterable[int]) -> Sequence[int]:
    ages = _fixed(ages)
    if not ages:
        raise ValueError("a combination needs at least one age")
    if min(ages[0], ages[-1]) < 0 or not (isinstance(ages, range) or min(ages) >= 0):
        raise ValueError("an age cannot be negative")
    if not isinstance(ages, range) and len(set(ages)) < len(ages):
        raise ValueError("a combination names one age twice")
    return ages


def _oldest(ages: Sequence[int]) -> int:
    return max(ages[0], ages[-1]) if isinstance(ages, range) else max(ages)


@dataclass(frozen=True, init=False)
class Terms:
    """The sum of some inputs, each times a coefficient that you give.

    Args:
        terms: (age, place, coefficient) for each input. A coefficient is an element of the field,
            and 1 makes a plain XOR. Terms whose coefficient is 0 are left out.

    >>> Terms((age, 0, 1) for age in (0, 5, 10)).reach
    10
    """

    terms: tuple[tuple[int, int, int], ...]

    def __init__(self, terms: Iterable[tuple[int, int, int]]) -> None:
        kept = sorted((int(age), int(place), int(by)) for age, place, by in terms if by)
        if not kept or min(map(min, kept)) < 0:
            raise ValueError("Terms needs at least one nonzero term, and no negative number")
        if len({term[:2] for term in kept}) < len(kept):
            raise ValueError("Terms names one input twice")
        object.__setattr__(self, "terms", tuple(kept))

    @cached_property
    def ages(self) -> Sequence[int]:
        """The ages that have a term."""
        return sorted({age for age, _, _ in self.terms})

    @property
    def reach(self) -> int:
        """The greatest age."""
        return self.terms[-1][0]


@dataclass(frozen=True, init=False)
class ReedSolomon:
    """One repair of a Reed-Solomon block, whose k symbols are inputs of different ages.

    Args:
        ages: The age of each of the block's symbols, in the block's order.
        row: Which repair this is, from 0.
        repairs: How many repairs the block has. The coefficients are column k + `row` of
            `generator_matrix(field, k + repairs, k)`.
        places: The place of each of the block's symbols. Default: 0 for all.

    >>> [ReedSolomon(range(19, -1, -1), row, 10) for row in range(10)][0].reach
    19
    """

    ages: Sequence[int]
    row: int
    repairs: int
    places: Sequence[int]

    def __init__(
        self, ages: Iterable[int], row: int, repairs: int, places: Iterable[int] = ()
    ) -> None:
        if not 0 <= row < repairs:
            raise ValueError(f"a block with {repairs} repairs has no row {row}")
        ages, places = _checked_ages(ages), _fixed(places)
        if places and (len(places) != len(ages) or min(places) < 0):
            raise ValueError("`places` needs one place for each age, and none that is negative")
        vars(self).update(ages=ages, row=row, repairs=repairs, places=places)

    @property
    def reach(self) -> int:
        """The greatest age."""
        return _oldest(self.ages)


@dataclass(frozen=True, init=False)
class Window:
    """The sum of all inputs of some ages, with nonzero coefficients made from the code's seed.

    The coefficients differ with the hop and with the combination's place in its slot, so one
    `Window` can be sent many times.

    Args:
        ages: The ages, such as `range(W + 1)`. There may be gaps.

    >>> Window(range(1000)).reach, Window([0, 1, 8]).reach
    (999, 8)
    """

    ages: Sequence[int]

    def __init__(self, ages: Iterable[int]) -> None:
        object.__setattr__(self, "ages", _checked_ages(ages))

    @property
    def reach(self) -> int:
        """The greatest age."""
        return _oldest(self.ages)


Combination = Terms | ReedSolomon | Window


@dataclass(frozen=True)
class Own:
    """The slot's message as it is: all k of its symbols.

    Args:
        otherwise: On a `RecodeHop`, what fills each of those k places if the message did not
            reach the relay as it is.
    """

    otherwise: Combination | None = None


Entry = Own | Combination
Slots = tuple[tuple[Entry, ...], ...]


def _checked_slots(slots: Iterable[Iterable[Entry]], recodes: bool) -> Slots:
    fixed = tuple(map(tuple, slots))
    if not fixed:
        raise ValueError("a hop needs at least one slot")
    for entries in {id(entries): entries for entries in fixed}.values():
        if not all(isinstance(entry, Entry) for entry in entries):
            raise ValueError("a slot may hold only Own, Terms, ReedSolomon and Window")
        owns = [entry for entry in entries if isinstance(entry, Own)]
        if len(owns) != 1:
            raise ValueError(f"each slot needs exactly one Own, not {len(owns)}")
        if recodes == (owns[0].otherwise is None):
            raise ValueError("Own takes `otherwise` on a RecodeHop, and only there")
    return fixed


@dataclass(frozen=True, init=False)
class EncodeHop:
    """A hop whose sender has the messages: the source, or a relay that decodes them.

    Args:
        slots: For each slot of one period, what is sent, in order: one `Own` and any number of
            combinations. Message t is sent as `slots[t % len(slots)]` says.
        delay: For a relay, the slots for which it waits to decode a message before it sends it
            on. A message that it cannot decode by then is lost.

    >>> pairs = EncodeHop([[Own()], [Own(), Terms([(0, 0, 1), (1, 0, 1)])]])
    """

    slots: Slots
    delay: int

    def __init__(self, slots: Iterable[Iterable[Entry]], delay: int = 0) -> None:
        if delay < 0:
            raise ValueError("a relay's delay cannot be negative")
        vars(self).update(slots=_checked_slots(slots, recodes=False), delay=delay)


@dataclass(frozen=True, init=False)
class RecodeHop:
    """A hop whose sender combines the symbols that it received, without decoding or waiting.

    Its packets get a header that says which packets arrived on the earlier hops.

    Args:
        slots: As for `EncodeHop`. Each `Own` needs its `otherwise`.

    >>> recent = Window(range(9))
    >>> three_more = RecodeHop([[Own(otherwise=recent), recent, recent, recent]])
    """

    slots: Slots

    def __init__(self, slots: Iterable[Iterable[Entry]]) -> None:
        object.__setattr__(self, "slots", _checked_slots(slots, recodes=True))


@dataclass(frozen=True)
class ForwardHop:
    """A hop whose sender passes each packet on as it is, and sends nothing for an erased one."""


Hop = EncodeHop | RecodeHop | ForwardHop


@dataclass(frozen=True)
class LinearCode:
    """What every node of a path sends, and how the receivers decode.

    Attributes:
        hops: One for each hop. The first is an `EncodeHop`. No `RecodeHop` may come after a relay
            that decodes.
        k: Symbols in a message. With repair packets it is 1.
        seed: From 0 to 2^32 - 1. It fixes the coefficients of every `Window`.
        deadline: If the destination gives a message up sooner than T slots after it entered, the
            slots after which it does. Messages are still handed out at T.
        peeling: True if a repair is used only once all but one of its messages are known, as in
            most XOR decoders. It needs repair packets and no `RecodeHop`.
        memory: With `peeling`, how far back the decoder remembers, for each slot of a period of
            its own. In slot s it drops every repair that covers a message from before slot
            s - memory[s % len(memory)]. Default: the greatest age plus the decoder's wait.
        own_padding: Zero bytes added to each message's own packet, for a program's header. With
            one packet a slot, that is every packet.
        repair_padding: The same for every other packet.

    >>> recent = Window(range(9))
    >>> code = LinearCode([EncodeHop([[Own(), recent, recent, recent]]), ForwardHop()], k=5)
    """

    hops: Sequence[Hop]
    k: int = 1
    seed: int = 0
    deadline: int | None = None
    peeling: bool = False
    memory: Sequence[int] = ()
    own_padding: int = 0
    repair_padding: int = 0

    def __post_init__(self) -> None:
        vars(self).update(hops=tuple(self.hops), memory=tuple(self.memory))
        if not self.hops or not isinstance(self.hops[0], EncodeHop) or self.hops[0].delay:
            raise ValueError("the first hop must be an EncodeHop with no delay")
        if self.k < 1 or not 0 <= self.seed < 2**32:
            raise ValueError("k must be at least 1, and the seed from 0 to 2^32 - 1")
        decoded = False
        for hop in self.hops[1:]:
            if not isinstance(hop, Hop):
                raise ValueError("a hop must be an EncodeHop, a RecodeHop or a ForwardHop")
            if isinstance(hop, RecodeHop) and (decoded or self.peeling):
                raise ValueError("a RecodeHop cannot follow a relay that decodes, or be peeled")
            decoded = decoded or isinstance(hop, EncodeHop)
        if self.memory and not self.peeling:
            raise ValueError("`memory` needs `peeling`")
        following = (*self.memory[1:], *self.memory[:1])
        if any(not 0 <= then <= now + 1 for now, then in zip(self.memory, following, strict=True)):
            raise ValueError("`memory` cannot be negative, or grow by more than 1 in a slot")
