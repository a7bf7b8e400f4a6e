"""A leg's combinations as flat arrays of terms, for compiled loops and for exports."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from designer.coding.field import Field, galois_field
from designer.coding.mds import parity_matrix
from designer.packets.linear import Combination, Own, ReedSolomon, Terms, Window
from designer.packets.linear_path import Leg, Stage, window_coefficients
from designer.support.arrays import Ints
from designer.support.jit import inlined


class LegTables(NamedTuple):
    """What each stage of a leg sends. A *phase* is one slot of one stage's period.

    Attributes:
        k: Symbols in a message.
        separate: Whether each symbol is a packet.
        widest: The most symbols that any stage sends in a slot.
        first_phase: For each stage, and once more, where its phases begin.
        first_symbol: For each phase, and once more, where its symbols begin.
        own_place: For each phase, the place of the message's first symbol.
        first_term: For each symbol, where its terms begin. For a symbol of the message these are
            the terms that a recoding relay sends in its stead.
        end_term: For each symbol, where its terms end.
        age: For each term. A symbol's terms are sorted by age, then by place.
        next_age: For each term, the next term that has another age or another symbol.
        place: For each term.
        coefficient: For each term; never zero.
    """

    k: int
    separate: bool
    widest: int
    first_phase: Ints
    first_symbol: Ints
    own_place: Ints
    first_term: Ints
    end_term: Ints
    age: Ints
    next_age: Ints
    place: Ints
    coefficient: Ints


@lru_cache(16)
def tables_of(leg: Leg, seed: int, field_size: int) -> LegTables:
    """The tables of a leg, with its coefficients in GF(`field_size`)."""
    field, first = galois_field(field_size), leg.stages[0]
    blocks, spans, terms, inputs = [np.zeros((0, 3), np.int64)], [], 0, first.k
    for stage in leg.stages:
        # Symbols with the same terms share them.
        span_of: dict[tuple[Combination | None, int], tuple[int, int]] = {(None, 0): (0, 0)}
        for sent, output in _symbols(stage):
            key = (sent, output if isinstance(sent, Window) else 0)
            if sent is not None and key not in span_of:
                blocks.append(_terms(sent, field, seed, stage.hops[0], output, inputs))
                span_of[key] = (terms, terms := terms + len(blocks[-1]))
            spans.append(span_of[key])
        inputs = max(stage.symbols)
    first_term, end_term = np.array(spans, np.int64).T.copy()
    age, place, coefficient = np.concatenate(blocks).T.copy()
    breaks = np.union1d(np.flatnonzero(np.diff(age)) + 1, end_term)
    return LegTables(
        k=first.k,
        separate=first.separate,
        widest=max(max(stage.symbols) for stage in leg.stages),
        first_phase=np.cumsum([0, *(stage.period for stage in leg.stages)]),
        first_symbol=np.cumsum([0, *(count for stage in leg.stages for count in stage.symbols)]),
        own_place=np.array([place for stage in leg.stages for place in stage.own_places], np.int64),
        first_term=first_term,
        end_term=end_term,
        age=age,
        next_age=breaks[np.searchsorted(breaks, np.arange(terms), side="right")],
        place=place,
        coefficient=coefficient,
    )


def _symbols(stage: Stage) -> list[tuple[Combination | None, int]]:
    """The combination and the place of each symbol in the stage's period."""
    symbols: list[tuple[Combination | None, int]] = []
    for entries in stage.slots:
        sent: list[Combination | None] = []
        for entry in entries:
            sent += [entry.otherwise] * stage.k if isinstance(entry, Own) else [entry]
        symbols += zip(sent, range(len(sent)), strict=True)
    return symbols


def _terms(sent: Combination, field: Field, seed: int, hop: int, output: int, inputs: int) -> Ints:
    """Rows of (age, place, coefficient), for a node with up to `inputs` inputs in a slot."""
    if isinstance(sent, Terms):
        ages, places, factors = np.array(sent.terms, np.int64).T
    elif isinstance(sent, ReedSolomon):
        ages = np.array(sent.ages, np.int64)
        places = np.array(sent.places, np.int64) if sent.places else np.zeros_like(ages)
        factors = _parities(field.size, len(ages), sent.repairs)[sent.row]
    else:
        ages, places = np.repeat(sent.ages, inputs), np.tile(np.arange(inputs), len(sent.ages))
        factors = window_coefficients(seed, hop, output, ages, places, field.size)
    if places.max() >= inputs or factors.max() >= field.size:
        raise ValueError(
            f"a term on hop {hop} needs a place below {inputs} and a coefficient below {field.size}"
        )
    return np.column_stack([ages, places, factors])[np.lexsort((places, ages))]


@lru_cache(4)
def _parities(field_size: int, k: int, repairs: int) -> Ints:
    if k > 1 and repairs > 1 and k + repairs > field_size:
        raise ValueError(f"GF({field_size}) has no Reed-Solomon code of length {k + repairs}")
    return parity_matrix(galois_field(field_size), k + repairs, k)


@inlined
def locate(code: LegTables, stage: int, slot: int) -> tuple[int, int]:
    """The phase of a stage in this slot, and the number of its first packet, from slot 0 on."""
    first, end = code.first_phase[stage], code.first_phase[stage + 1]
    periods, phase = slot, first
    if end - first > 1:  # a division is slow
        periods = slot // (end - first)
        phase += slot - periods * (end - first)
    if not code.separate:
        return phase, slot
    before = code.first_symbol[first]
    return phase, periods * (code.first_symbol[end] - before) + code.first_symbol[phase] - before
