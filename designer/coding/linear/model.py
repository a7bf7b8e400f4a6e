"""The erasure model: the codec's elimination, on coefficients alone.

Only a message whose own packet was erased is ever unknown. An *episode* runs from such a message
until nothing is unknown again, and the slots between episodes cost nothing. Within one, each
symbol on the way is followed as its coefficients over the unknown columns. What came before an
episode does not affect it, so short episodes that lost nothing are remembered, and skipped when
the same erasures come again.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from designer.coding.diagonal import ring_slots
from designer.coding.field import Field, Tables, clear, galois_field, multiply_add
from designer.coding.linear import peeling
from designer.coding.linear.elimination import (
    FINISHED,
    HIGH,
    KNOWN,
    LOW,
    UNSOLVED,
    System,
    add_equation,
    capacity_for,
    new_system,
    open_message,
    resized,
    retire,
)
from designer.coding.linear.kernels import LANES
from designer.coding.linear.memo import Memo, Pattern, new_memo, recall, remember, was_erased
from designer.coding.linear.tables import LegTables, locate, tables_of
from designer.packets.linear_path import Leg, LinearPath, Stage
from designer.support.arrays import Elements, Ints, Mask
from designer.support.jit import inlined, kernel
from designer.support.work import Meter, count_work, current_meter

# Work is counted in elements of a vector operation. Starting on a row, or placing one term, costs
# as much as so many of them, and so does a step of `count_work`. Like every such count, these
# approximate run time. The kernel returns after 50,000 steps, so that a search can stop it.
_ELEMENTS_A_ROW, _ELEMENTS_A_TERM = 100, 20
_ELEMENTS_A_STEP = 3800
_ELEMENTS_A_CALL = 50_000 * _ELEMENTS_A_STEP
_WIDE_ELEMENT = 16
"""What an element past GF(256) counts as, since those are multiplied one at a time."""


class InFlight(NamedTuple):
    """The symbols that each recoding relay holds, as coefficients over the unknown columns.

    Attributes:
        ring: The slots that are kept, a power of two.
        vectors: A row of the system's capacity for each stage but the last, slot and place.
        ends: For each of those rows, the column from which it is zero; 0 for an erased symbol.
        first_place: For each stage and slot, the first place whose row is not zero.
        work: One number: the elements handled since Python last counted them.
    """

    ring: int
    vectors: Elements
    ends: Ints
    first_place: Ints
    work: Ints


def lost_messages(path: LinearPath, field_size: int, erased: Sequence[Mask], slots: int) -> Mask:
    """Which of the first `slots` - T messages are lost, given each hop's erased packets."""
    lost = np.zeros(max(0, slots - path.T), bool)
    if not len(lost):
        return lost
    for leg in path.legs:
        masks = []
        for stage in leg.stages:
            first, *others = (np.asarray(erased[hop], bool) for hop in stage.hops)
            before_message_0 = path.schedules[stage.hops[0]].packets_in(leg.start)
            masks.append(
                (np.logical_or.reduce([first, *others]) if others else first)[before_message_0:]
            )
        if path.code.peeling:
            late = peeling.lost_among(leg, path.code.memory, np.flatnonzero(masks[0]))
            lost[late[late < len(lost)]] = True
            continue
        unknown = np.zeros(len(lost) + leg.wait, bool)
        for stage, mask in zip(leg.stages, masks, strict=True):
            count_work(0.01 * slots * len(stage.hops))
            _mark_own_erasures(stage, mask, unknown)
        _repair(leg, path.code.seed, galois_field(field_size), masks, unknown)
        lost |= unknown[: len(lost)]
    return lost


def _mark_own_erasures(stage: Stage, erased: Mask, unknown: Mask) -> None:
    if stage.separate:
        messages = stage.messages_in(np.flatnonzero(erased))
        unknown[messages[messages < len(unknown)]] = True
    else:
        unknown |= erased[: len(unknown)]


def _repair(leg: Leg, seed: int, field: Field, erased: Sequence[Mask], unknown: Mask) -> None:
    """Clear from `unknown` each message that is decoded in time."""
    code, memo = tables_of(leg, seed, field.size), _memo_of(leg, seed, field.size, current_meter())
    pattern = Pattern(np.concatenate(erased), np.cumsum([0, *map(len, erased)]))
    horizon = max(leg.reach, leg.wait)
    system = new_system(field, code.k, 0, ring_slots(horizon + 2), capacity_for(code.k))
    ring = ring_slots(1 + max((stage.reach for stage in leg.stages[1:]), default=0))
    held = (len(leg.stages) - 1) * ring * code.widest
    ends, first_place = np.zeros(held, np.int64), np.zeros(held // code.widest, np.int64)
    work = np.zeros(1, np.int64)
    flight = InFlight(ring, field.zeros(held * system.capacity), ends, first_place, work)
    slot = 0
    while True:
        slot = _run(
            field.tables, code, pattern, system, flight, memo, unknown, slot, leg.wait, horizon
        )
        count_work(int(work[0]) / _ELEMENTS_A_STEP)
        work[0] = 0
        if slot >= len(unknown):
            return
        if system.counters[HIGH] + code.k <= system.capacity:
            continue
        # The columns ran out. Move those in use to the front of rows with room to spare.
        count_work(100 + system.capacity * (system.capacity + held) / 1000)
        low, high = system.counters[LOW], system.counters[HIGH]
        vectors = flight.vectors.reshape(held, system.capacity)[:, low:high]
        system = resized(field, system, capacity_for(high - low + code.k))
        flight = flight._replace(vectors=field.zeros(held * system.capacity))
        flight.vectors.reshape(held, system.capacity)[:, : high - low] = vectors
        flight.ends[:] = np.maximum(0, flight.ends - low)


@lru_cache(4)
def _memo_of(leg: Leg, seed: int, field_size: int, meter: Meter | None) -> Memo:
    """Each meter starts afresh, so that its count does not depend on what ran before."""
    return new_memo(math.lcm(*(stage.period for stage in leg.stages)))


@kernel
def _run(
    tables: Tables,
    code: LegTables,
    pattern: Pattern,
    system: System,
    flight: InFlight,
    memo: Memo,
    unknown: Mask,
    slot: int,
    wait: int,
    horizon: int,
) -> int:
    """Decode from `slot` on. Gives the slot reached, short of the end if columns ran out.

    It also returns now and then, so that its work is counted and can be stopped.
    """
    counters = system.counters
    began = -1  # where this episode began, while it has lost nothing
    while slot < len(unknown) and flight.work[0] < _ELEMENTS_A_CALL:
        # 1. Between episodes, go on to the next one that is not remembered.
        if counters[UNSOLVED] == 0:
            if not unknown[slot]:
                slot += 1
                continue
            end = recall(memo, code, pattern, slot, len(unknown))
            if end > slot:
                flight.work[0] += _ELEMENTS_A_ROW * (end - slot)
                for message in range(slot, end):
                    unknown[message] = False
                slot = end
                continue
            began = slot

        # 2. Take in the slot's message.
        if not unknown[slot]:
            system.first_column[slot & (len(system.first_column) - 1)] = KNOWN
        elif counters[HIGH] + code.k > system.capacity:
            return slot
        else:
            open_message(system, slot)

        # 3. Follow the slot's symbols down the stages, and add those that arrive.
        for stage in range(len(code.first_phase) - 1):
            _send(tables, code, pattern, system, flight, stage, slot, unknown[slot])

        # 4. Deliver what was solved in time, and forget what is too old to matter.
        for index in range(counters[FINISHED]):
            message = system.finished[index]
            if slot - message <= wait:
                unknown[message] = False
        counters[FINISHED] = 0
        retire(system, slot - horizon)
        slot += 1
        if counters[UNSOLVED] == 0 and began >= 0:
            remember(memo, code, pattern, unknown, began, slot)
    return slot


@inlined
def _send(
    tables: Tables,
    code: LegTables,
    pattern: Pattern,
    system: System,
    flight: InFlight,
    stage: int,
    slot: int,
    message_unknown: bool,
) -> None:
    """Work out the symbols of one stage and slot that arrive, and hand them to the next node."""
    counters, capacity, ring_mask = system.counters, system.capacity, flight.ring - 1
    is_last = stage == len(code.first_phase) - 2
    phase, first_packet = locate(code, stage, slot)
    first_symbol = code.first_symbol[phase]
    held_slot = stage * flight.ring + (slot & ring_mask)
    held = held_slot * code.widest
    if not is_last:
        flight.first_place[held_slot] = code.widest
        for place in range(code.widest):
            flight.ends[held + place] = 0

    # The message goes as it is unless an earlier stage's packet with it was erased.
    uncoded = True
    if message_unknown:
        for earlier in range(stage):
            its_phase, its_first = locate(code, earlier, slot)
            own_packet = its_first + (code.own_place[its_phase] if code.separate else 0)
            uncoded = uncoded and not was_erased(pattern, earlier, own_packet)

    start, end = counters[LOW] & -LANES, (counters[HIGH] + LANES - 1) & -LANES
    flight.work[0] += 4 * _ELEMENTS_A_ROW
    target = system.rows if is_last else flight.vectors
    for place in range(code.first_symbol[phase + 1] - first_symbol):
        own = place - code.own_place[phase]
        is_own = uncoded and 0 <= own < code.k
        if (is_own and not message_unknown) or counters[UNSOLVED] == 0:
            continue
        if was_erased(pattern, stage, first_packet + (place if code.separate else 0)):
            continue
        row = (capacity if is_last else held + place) * capacity
        clear(target, row + start, end - start)
        flight.work[0] += _ELEMENTS_A_ROW
        if is_own:
            target[row + counters[HIGH] - code.k + own] = 1
        elif stage == 0:
            _gather(code, system, first_symbol + place, slot, target, row)
            ages = slot - system.message_of[counters[LOW]]
            flight.work[0] += _ELEMENTS_A_TERM * (end - start + ages)
        else:
            _recode(tables, code, system, flight, first_symbol + place, stage, slot, target, row)
        if is_last:
            rows_used = add_equation(tables, system)
            flight.work[0] += rows_used * (_ELEMENTS_A_ROW + _elements(tables, 2 * (end - start)))
            ages = slot - system.message_of[counters[LOW]]
            flight.work[0] += _ELEMENTS_A_TERM * (end - start + ages)
        else:
            flight.ends[held + place] = end
            flight.first_place[held_slot] = min(flight.first_place[held_slot], place)


@inlined
def _elements(tables: Tables, count: int) -> int:
    """The work of multiplying so many elements."""
    _, _, products = tables
    return count if len(products) else count * _WIDE_ELEMENT


@inlined
def _gather(
    code: LegTables, system: System, symbol: int, slot: int, target: Elements, row: int
) -> None:
    """Write the terms that a symbol of the first stage has in unknown messages."""
    # Inputs from before the oldest unknown have no term in any column.
    oldest_age = slot - system.message_of[system.counters[LOW]]
    term, end = code.first_term[symbol], code.end_term[symbol]
    while term < end and code.age[term] <= oldest_age:
        column = system.first_column[(slot - code.age[term]) & (len(system.first_column) - 1)]
        if column >= 0:
            # Unsigned indices spare the checks for negative ones.
            for each in range(np.uint64(term), np.uint64(code.next_age[term])):
                target[np.uint64(row + column + code.place[each])] = code.coefficient[each]
        term = code.next_age[term]


@inlined
def _recode(
    tables: Tables,
    code: LegTables,
    system: System,
    flight: InFlight,
    symbol: int,
    stage: int,
    slot: int,
    target: Elements,
    row: int,
) -> None:
    """Add up the inputs of a relay's symbol."""
    oldest_age = slot - system.message_of[system.counters[LOW]]
    start = system.counters[LOW] & -LANES
    term, end = code.first_term[symbol], code.end_term[symbol]
    while term < end and code.age[term] <= oldest_age:
        held_slot = (stage - 1) * flight.ring + ((slot - code.age[term]) & (flight.ring - 1))
        # The first places are zero as a rule, as they hold a known message. So go from the last.
        for each in range(code.next_age[term] - 1, term - 1, -1):
            place = code.place[np.uint64(each)]
            if place < flight.first_place[np.uint64(held_slot)]:
                break
            flight.work[0] += _ELEMENTS_A_TERM
            source = held_slot * code.widest + place
            count = flight.ends[np.uint64(source)] - start
            if count > 0:
                at, factor = source * system.capacity + start, code.coefficient[np.uint64(each)]
                multiply_add(tables, target, row + start, flight.vectors, at, count, factor)
                flight.work[0] += _ELEMENTS_A_ROW + _elements(tables, count)
        flight.work[0] += _ELEMENTS_A_ROW
        term = code.next_age[term]
