"""From a received packet to equations: each symbol is traced back to the messages in it."""

from typing import NamedTuple

import numpy as np

from designer.coding.field import Field, Tables, clear, copy
from designer.coding.linear.elimination import (
    FORGOTTEN,
    KNOWN,
    SOLVED,
    UNSOLVED,
    System,
    add_equation,
    open_message,
    retire,
)
from designer.coding.linear.kernels import Fields, add_multiple
from designer.coding.linear.tables import LegTables, locate
from designer.packets.linear_path import Leg
from designer.support.arrays import Elements, Mask
from designer.support.jit import inlined, kernel, step


class Trace(NamedTuple):
    """Room to trace one symbol.

    Attributes:
        weights: By level, age and place, how much of an input the symbol holds. Level 0 is the
            messages, and level g + 1 the symbols of stage g. All zero between symbols.
        arrived: By stage, the packet's header: entry i is the i-th packet back from this slot's
            last.
    """

    weights: Elements
    arrived: Mask


def new_trace(field: Field, leg: Leg, code: LegTables) -> Trace:
    """Room for the symbols of this leg's last stage."""
    stages = len(leg.stages)
    shape = (stages + 1, leg.reach + 1, code.widest)
    bits = max(leg.arrival_bits(stages - 1), default=0)
    weights = field.zeros(int(np.prod(shape))).reshape(shape)
    return Trace(weights, np.zeros((stages - 1, bits), bool))


@kernel
def advance(system_fields: Fields, first: int, end: int, oldest: int) -> None:
    """Forget the messages before `oldest`, and count those from `first` to `end` - 1 as unknown."""
    system = System(*system_fields)
    retire(system, oldest)
    for message in range(first, end):
        open_message(system, message)


@kernel
def add_packet(
    tables: Tables,
    code_fields: Fields,
    system_fields: Fields,
    trace_fields: Fields,
    slot: int,
    first_place: int,
    symbols: Elements,
) -> None:
    """Add an equation for each of a packet's symbols, as long as anything is unknown."""
    code, system, trace = LegTables(*code_fields), System(*system_fields), Trace(*trace_fields)
    width = system.width
    for index in range(len(symbols) // width):
        if system.counters[UNSOLVED] == 0:
            return
        oldest_age = _trace_back(tables, code, trace, slot, first_place + index)
        if _fill_row(system, trace, slot, oldest_age):
            copy(system.values, system.capacity * width, symbols, index * width, width)
            _subtract_known(tables, system, trace, slot, oldest_age)
            add_equation(tables, system)
        for age in range(oldest_age + 1):
            for place in range(code.k):
                trace.weights[0, age, place] = 0


@step
def _trace_back(tables: Tables, code: LegTables, trace: Trace, slot: int, sent_at: int) -> int:
    """Set level 0 of the weights for the last stage's symbol `sent_at`. Gives the greatest age."""
    weights, last = trace.weights, len(code.first_phase) - 2
    weights[last + 1, 0, sent_at] = 1
    oldest_age = 0
    for stage in range(last, -1, -1):
        for age in range(oldest_age + 1):
            phase, _ = locate(code, stage, slot - age)
            symbols = code.first_symbol[phase + 1] - code.first_symbol[phase]
            for place in range(code.widest):
                weight = weights[stage + 1, age, place]
                if weight == 0:
                    continue
                weights[stage + 1, age, place] = 0
                if place >= symbols:
                    continue
                if stage < last and not _arrived(code, trace, stage, slot, age, place):
                    continue

                # A symbol of the message itself, if that reached this stage as it is.
                own = place - code.own_place[phase]
                uncoded = 0 <= own < code.k
                for earlier in range(stage if uncoded else 0):
                    own_place = code.own_place[locate(code, earlier, slot - age)[0]]
                    uncoded = uncoded and _arrived(code, trace, earlier, slot, age, own_place)
                if uncoded:
                    weights[0, age, own] ^= weight
                    continue

                # Or else a combination of the level below, back to slot 0 at most.
                symbol = code.first_symbol[phase] + place
                reached = _spread(tables, code, weights[stage, age:], symbol, weight, slot - age)
                oldest_age = max(oldest_age, age + reached)
    return oldest_age


@inlined
def _spread(
    tables: Tables, code: LegTables, weights: Elements, symbol: int, weight: int, most_age: int
) -> int:
    """Add `weight` times a symbol's terms to `weights[age, place]`. Gives the greatest age."""
    logs, powers, _ = tables
    first, end = code.first_term[symbol], code.end_term[symbol]
    while end > first and code.age[end - 1] > most_age:
        end -= 1
    # Unsigned indices spare the checks for negative ones, which would double the cost.
    log_weight = logs[weight]
    for term in range(np.uint64(first), np.uint64(end)):
        share = powers[np.uint64(log_weight + logs[np.uint64(code.coefficient[term])])]
        weights[np.uint64(code.age[term]), np.uint64(code.place[term])] ^= share
    return code.age[end - 1] if end > first else 0


@inlined
def _arrived(code: LegTables, trace: Trace, stage: int, slot: int, age: int, place: int) -> bool:
    """Whether the header of `slot` says that this symbol of the stage reached the next stage."""
    packet = locate(code, stage, slot - age)[1] + (place if code.separate else 0)
    back = locate(code, stage, slot + 1)[1] - 1 - packet
    return trace.arrived[stage, back]  # type: ignore[no-any-return]


@step
def _fill_row(system: System, trace: Trace, slot: int, oldest_age: int) -> bool:
    """Put the unknowns' weights in the spare row. False if the symbol is of no use."""
    spare, useful = system.capacity * system.capacity, False
    clear(system.rows, spare, system.capacity)
    for age in range(oldest_age + 1):
        column = system.first_column[(slot - age) & (len(system.first_column) - 1)]
        for place in range(0 if column == KNOWN else system.k):
            weight = trace.weights[0, age, place]
            if weight and column == FORGOTTEN:  # only a packet that comes late can hold one
                return False
            if weight and system.status[column + place] != SOLVED:
                system.rows[spare + column + place] = weight
                useful = True
    return useful


@step
def _subtract_known(
    tables: Tables, system: System, trace: Trace, slot: int, oldest_age: int
) -> None:
    width = system.width
    spare = system.capacity * width
    for age in range(oldest_age + 1):
        at = (slot - age) & (len(system.first_column) - 1)
        column = system.first_column[at]
        for place in range(system.k):
            weight = np.int64(trace.weights[0, age, place])
            if weight and (column == KNOWN or system.status[column + place] == SOLVED):
                known = (at * system.k + place) * width
                add_multiple(tables, system.values, spare, system.messages, known, width, weight)
