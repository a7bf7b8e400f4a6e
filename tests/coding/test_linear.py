"""The linear engine, against ranks that galois computes from the description alone."""

import random

import galois
import numpy as np
import pytest

from designer.coding import galois_field, generator_matrix
from designer.coding.linear.protocols import EagerDestination, SkippingRelay
from designer.packets.checked_nodes import as_packet_chain
from designer.packets.sizing import lay_out
from designer.scheme import (
    Code,
    EncodeHop,
    ForwardHop,
    LinearCode,
    LinearPacketScheme,
    LinearScheme,
    Own,
    RecodeHop,
    ReedSolomon,
    Terms,
    Window,
)
from designer.scheme.packet_scheme import schedules_of


class Case:
    """One description as a scheme, with patterns and real bytes to run through it."""

    def __init__(self, linear, T, field=256, separate=False, elements=19):
        base = LinearPacketScheme if separate else LinearScheme
        scheme = type("Fixed", (base,), {"name": "fixed", "linear_code": lambda *_: linear})()
        self.linear, self.T, self.field, self.separate = linear, T, field, separate
        self.scheme, self.code = scheme.for_field(field), Code(T, (0,) * len(linear.hops), {})
        self.layout = lay_out(self.scheme.sizes(self.code), field, elements, 0)
        self.schedules = schedules_of(self.scheme, self.code)

    def pattern(self, slots, loss, seed=0, outage=range(0)):
        rng = np.random.default_rng(seed)
        erased = [rng.random(s.packets_in(slots)) < loss for s in self.schedules]
        erased[0] |= np.isin(self.schedules[0].slot_of_packets(slots), outage)
        return erased

    def model(self, erased, slots):
        if self.separate:
            return self.scheme.lost_packets(self.code, erased, slots).tolist()
        return self.scheme.lost(self.code, np.array(erased)).tolist()

    def nodes(self):
        return self.scheme.codec(self.code, self.layout)

    def listed(self, nodes):
        return nodes if self.separate else as_packet_chain(nodes)

    def payload(self, number):
        return random.Random(number).randbytes(self.layout.payload_bytes)

    def arrivals(self, erased, slots, restarts=()):
        """Each slot's packets at the destination. `restarts` has (slot, relay) pairs."""
        source, relays, _ = self.listed(self.nodes())
        fates = [iter(row) for row in erased]
        for slot in range(slots):
            packets = source.send(self.payload(slot))
            for hop, schedule in enumerate(self.schedules):
                if (slot, hop - 1) in restarts:
                    fresh = self.nodes()
                    assert isinstance(fresh.relays[hop - 1], SkippingRelay)
                    fresh.relays[hop - 1].skip_to(slot)
                    relays[hop - 1] = self.listed(fresh).relays[hop - 1]
                if hop:
                    packets = relays[hop - 1].forward(packets)
                assert len(packets) == schedule.count(slot)
                assert all(len(p) in self.layout.emitted_lengths(hop) for p in packets if p)
                packets = [None if next(fates[hop]) else packet for packet in packets]
            yield packets

    def codec(self, erased, slots, restarts=()):
        destination = self.listed(self.nodes()).destination
        out = [destination.receive(packets) for packets in self.arrivals(erased, slots, restarts)]
        assert all(got in (None, self.payload(t)) for t, got in enumerate(out[self.T :]))
        return [got is None for got in out[self.T :]]


def recoding(k, n, windows, **options):
    hops = []
    for length, ages in zip(n, windows, strict=True):
        repairs = [Window(ages)] * (length - k)
        own = Own(Window(ages)) if hops else Own()
        hops.append((RecodeHop if hops else EncodeHop)([[own, *repairs]]))
    return LinearCode(hops, k, **options)


def spread(counts, ages, relay=False, own_last=False):
    own, repair = Own(Window(ages) if relay else None), Window(ages)
    slots = [[*[repair] * m, own] if own_last else [own, *[repair] * m] for m in counts]
    return RecodeHop(slots) if relay else EncodeHop(slots)


def blocks(k, m, delay=0):
    repairs = [ReedSolomon(range(k - 1, -1, -1), row, m) for row in range(m)]
    return EncodeHop([[Own()]] * (k - 1) + [[Own(), *repairs]], delay)


def xor(*ages):
    return Terms((age, 0, 1) for age in ages)


SQUARE = EncodeHop([[Own()], [xor(0, 1), Own()], [Own(), xor(0, 2)], [Own(), xor(0, 2), xor(0, 1)]])
DIAGONAL = [[Own(), Terms([(1, 1, 1), (2, 0, 7)]), Terms([(2, 1, 3), (3, 0, 1)])]]
PLACED = [ReedSolomon([2 + j, 1 + j], j, 2, places=[0, 1]) for j in range(2)]
RELAYS = [spread([0, 1, 1], range(5)), spread([0, 2], range(4), True, True)]

ONE_LEG = {
    "recoded": Case(recoding(2, [3, 3], [range(4)] * 2), 5),
    "singular": Case(recoding(2, [4, 3, 4], [range(3), [0, 1, 4], range(2)], seed=9), 4, 4),
    "binary": Case(recoding(1, [2, 2], [[0, 1, 3], [0, 2]]), 9, 2),
    "short wait": Case(recoding(2, [3, 4], [range(6)] * 2), 2, 16),
    "terms": Case(LinearCode([EncodeHop(DIAGONAL), ForwardHop()], 2, own_padding=3), 3),
    "placed": Case(LinearCode([EncodeHop([[Own(), *PLACED]])], 2), 3, 4),
    "packets": Case(
        LinearCode([*RELAYS, ForwardHop(), spread([1], range(3), True)]), 6, 16, separate=True
    ),
    "blocks": Case(LinearCode([blocks(4, 2), ForwardHop()]), 2, separate=True),
    "deadline": Case(LinearCode([spread([0, 1], range(7))], deadline=3), 8, separate=True),
}
CASES = ONE_LEG | {
    "wide field": Case(recoding(3, [5, 5], [range(5)] * 2), 6, 65536),
    "long": Case(
        LinearCode([spread([0, 0, 1], range(90)), spread([0, 1, 0], range(70), True)]),
        400,
        separate=True,
    ),
    "decoding": Case(
        LinearCode([blocks(4, 2), blocks(3, 1, 3), ForwardHop(), blocks(1, 1, 2)]), 7, 16, True
    ),
    "decoding inside": Case(LinearCode([EncodeHop(DIAGONAL), EncodeHop(DIAGONAL, 3)], 2), 6),
    "recoded, then decoded": Case(LinearCode([*RELAYS, blocks(3, 2, 5)]), 8, separate=True),
    "peeling": Case(
        LinearCode([SQUARE, ForwardHop()], peeling=True, own_padding=2, repair_padding=5),
        3,
        2,
        True,
        24,
    ),
    "peeling with factors": Case(
        LinearCode([spread([0, 1], range(4)), blocks(2, 1, 4)], peeling=True, memory=(4, 5)),
        6,
        256,
        True,
    ),
}


def window_coefficient(seed, *words, field):
    """The function of docs/linear-format.md."""
    x = seed
    for word in words:
        x = (x + word + 0x9E3779B9) % 2**32
        x = (x ^ x >> 16) * 0x85EBCA6B % 2**32
        x = (x ^ x >> 13) * 0xC2B2AE35 % 2**32
        x ^= x >> 16
    return 1 + x % (field - 1)


def lost_by_rank(case, erased, slots):
    """Follow every symbol as a vector over all the messages, and forget nothing."""
    field, k = galois.GF(case.field, compile="python-calculate"), case.linear.k
    elements = field.Range(0, case.field)
    times = np.array(elements[:, None] * elements)
    inverse = (times == 1).argmax(axis=1)

    def combine(sent, hop, output, slot, inputs):
        if isinstance(sent, Terms):
            terms = sent.terms
        elif isinstance(sent, ReedSolomon):
            size = len(sent.ages)
            matrix = generator_matrix(galois_field(case.field), size + sent.repairs, size)
            places = sent.places or [0] * size
            terms = zip(sent.ages, places, matrix[:, size + sent.row], strict=True)
        else:
            words = case.linear.seed, hop, output
            terms = [
                (age, place, window_coefficient(*words, age, place, field=case.field))
                for age in sent.ages
                for place in range(8)
            ]
        total = np.zeros(slots * k, times.dtype)
        for age, place, factor in terms:
            if (slot - age, place) in inputs:
                total ^= times[factor, inputs[slot - age, place]]
        return total

    units = np.eye(slots * k, dtype=times.dtype)
    inputs = {(t, i): units[t * k + i] for t in range(slots) for i in range(k)}
    intact, own_at = set(range(slots)), {}
    for hop, (sender, fates) in enumerate(zip(case.linear.hops, erased, strict=True)):
        sent = inputs
        if not isinstance(sender, ForwardHop):
            sent = {}
            for t in range(slots):
                symbols = []
                for entry in sender.slots[t % len(sender.slots)]:
                    if isinstance(entry, Own):
                        own_at[t] = len(symbols)
                    if isinstance(entry, Own) and t in intact:
                        symbols += list(units[t * k : t * k + k])
                        continue
                    for each in [entry.otherwise] * k if isinstance(entry, Own) else [entry]:
                        symbols.append(combine(each, hop, len(symbols), t, inputs))
                sent |= {(t, place): symbol for place, symbol in enumerate(symbols)}
        first = case.schedules[hop].first_packets(slots)
        inputs = {
            (t, i): v for (t, i), v in sent.items() if not fates[first[t] + i * case.separate]
        }
        intact = {t for t in intact if (t, own_at[t]) in inputs}

    basis, lost = {}, []

    def reduced(vector):
        for pivot in sorted(basis):
            vector = vector ^ times[vector[pivot], basis[pivot]]
        return vector

    wait = case.linear.deadline or case.T
    for t in range(slots):
        for vector in (v for (slot, _), v in inputs.items() if slot == t):
            if (rest := reduced(vector)).any():
                pivot = np.flatnonzero(rest)[0]
                basis[pivot] = times[inverse[rest[pivot]], rest]
        if t >= wait:
            lost.append(any(reduced(units[(t - wait) * k + i]).any() for i in range(k)))
    return lost[: slots - case.T]


@pytest.mark.thorough
@pytest.mark.parametrize("name", ONE_LEG)
def test_a_message_is_lost_exactly_when_the_packets_do_not_determine_it(name):
    case, slots = ONE_LEG[name], 90
    erased = case.pattern(slots, 0.25 if len(case.schedules) < 3 else 0.17, seed=1)
    expected = lost_by_rank(case, erased, slots)
    assert 0 < sum(expected) < len(expected)
    assert case.model(erased, slots) == expected


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("loss", [0.08, 0.3])
def test_the_model_equals_the_codec(name, loss):
    case, slots = CASES[name], 1500
    erased = case.pattern(slots, loss, outage=range(300, 620))
    lost = case.codec(erased, slots)
    assert case.model(erased, slots) == lost
    assert case.model(erased, slots) == lost  # now from the episodes that it remembers


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
def test_it_heals_after_an_outage(name):
    case = CASES[name]
    slots = 1100 + case.T
    erased = case.pattern(slots, 0, outage=[*range(10, 700), 1050])
    lost = case.codec(erased, slots)
    assert all(lost[20:280])
    assert not any(lost[720:1045])


@pytest.mark.thorough
@pytest.mark.parametrize("name", [name for name in CASES if len(CASES[name].schedules) > 1])
def test_a_relay_that_restarts_never_causes_a_wrong_message(name):
    case = CASES[name]
    slots = 600 + case.T
    relays = range(len(case.schedules) - 1)
    restarts = {(slot + 7 * relay, relay) for slot in range(1, 400, 17) for relay in relays}
    lost = case.codec(case.pattern(slots, 0.1), slots, restarts)  # which checks every payload
    assert sum(lost[450:]) < 75


@pytest.mark.thorough
@pytest.mark.parametrize("name", CASES)
def test_packets_may_come_in_any_order_twice_and_from_any_slot(name):
    case, slots, first = CASES[name], 700, 201
    arrivals = enumerate(case.arrivals(case.pattern(slots, 0.05), slots))
    packets = [(t, i, p) for t, sent in arrivals for i, p in enumerate(sent) if p and t >= first]

    def delivered(order, lateness=0):
        destination = case.nodes().destination
        assert isinstance(destination, EagerDestination)
        destination.allow_lateness(lateness)
        out = [message for packet in order for message in destination.take(*packet)]
        assert all(payload == case.payload(number) for number, payload in out)
        assert len(dict(out)) == len(out)
        return set(dict(out))

    rng = random.Random(0)
    in_order = delivered(packets)
    assert len(in_order) > 400
    assert delivered(sorted(packets * 2, key=lambda p: (p[0], rng.random()))) == in_order
    shuffled = sorted(packets * 2, key=lambda p: p[0] + 12 * rng.random())
    assert delivered(shuffled) <= delivered(shuffled, lateness=12) >= in_order


def test_a_message_is_handed_out_by_the_packet_that_solves_it():
    case = Case(LinearCode([blocks(3, 1)]), 50, separate=True)
    (_,), (second,), (third, repair) = case.arrivals(case.pattern(3, 0), 3)
    take = case.nodes().destination.take
    assert take(2, 1, repair) == []
    assert take(1, 0, second) == [(1, case.payload(1))]
    assert sorted(take(2, 0, third)) == [(0, case.payload(0)), (2, case.payload(2))]


def test_with_decoding_relays_a_message_is_lost_if_any_hop_loses_it():
    case, slots = Case(LinearCode([blocks(4, 2), blocks(3, 1, 3)]), 5, separate=True), 603
    first, second = case.pattern(slots, 0.25)
    expected = np.zeros(600, bool)
    for erased, k, m in [(first[:900], 4, 2), (second[4:], 3, 1)]:
        by_block = erased.reshape(-1, k + m)
        expected |= (by_block[:, :k] & (by_block.sum(axis=1) > m)[:, None]).ravel()
    assert case.codec([first, second], slots) == expected[: slots - 5].tolist()


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, []), ({"peeling": True}, [0, 1, 2])],
)
def test_peeling_stops_where_elimination_goes_on(options, expected):
    hop = EncodeHop([[Own()], [Own()], [Own(), xor(0, 1), xor(1, 2), xor(0, 1, 2)]])
    case = Case(LinearCode([hop], **options), 2, 2, True, 8)
    erased = [np.arange(12) < 3]
    assert np.flatnonzero(case.codec(erased, 6)).tolist() == expected


@pytest.mark.parametrize(("memory", "lost"), [(2, False), (1, True)])
def test_a_repair_older_than_the_memory_is_not_used(memory, lost):
    hop = EncodeHop([[Own(), xor(1, 2)]])
    case = Case(LinearCode([hop], peeling=True, memory=[memory]), 2, 2, True, 8)
    erased = [np.arange(16) == 6]
    assert case.codec(erased, 8)[3] == case.model(erased, 8)[3] == lost


def test_peeling_keeps_a_repair_only_while_it_may_solve_a_message():
    hop = EncodeHop([[Own(), xor(1, 2)]])
    case = Case(LinearCode([hop], peeling=True), 4, 2, True, 8)
    destination, kept = case.nodes().destination, []
    for packets in case.arrivals([np.isin(np.arange(16), [4, 6, 7])], 8):
        destination.receive(packets)
        kept.append(len(destination._decoder._repairs))
    # Slot 4 brings the sum of the two erased messages, and slot 5 one that frees both.
    assert kept == [0, 0, 0, 0, 1, 0, 0, 0]


def test_headers_cover_the_windows_of_the_later_hops():
    sizes = Case(recoding(5, [8, 8, 9], [range(9)] * 3), 11).layout.sizes
    assert sizes[:3] == (5, (8, 8, 9), (0, 9, 17 + 9))


def test_corrects_tells_a_code_that_keeps_its_guarantee_from_one_that_does_not():
    scheme = CASES["terms"].scheme
    copy = LinearCode([EncodeHop([[Own(), xor(3)]])])
    assert scheme.corrects(copy, 3, scattered=1, burst=3)
    assert not scheme.corrects(copy, 3, scattered=1, burst=4)
    assert not scheme.corrects(copy, 3, scattered=2)
    assert not scheme.corrects(LinearCode([EncodeHop([[Own(), xor(2)], [Own(), xor(0)]])]), 3, 1)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Window([]), "at least one age"),
        (lambda: Window([3, -1, 2]), "negative"),
        (lambda: Terms([(1, 0, 1), (1, 0, 2)]), "twice"),
        (lambda: EncodeHop([[xor(1)]]), "exactly one Own"),
        (lambda: RecodeHop([[Own()]]), "otherwise"),
        (lambda: LinearCode([ForwardHop()]), "first hop"),
        (lambda: LinearCode([blocks(2, 1), blocks(2, 1), RELAYS[1]]), "cannot follow"),
        (lambda: Case(LinearCode([blocks(2, 1)]), 3), "one length"),
        (lambda: Case(LinearCode([blocks(1, 1), blocks(1, 1, 4)]), 3), "wait 4 slots"),
        (lambda: Case(LinearCode([EncodeHop([[Own(), Terms([(1, 1, 1)])]])]), 3).nodes(), "place"),
    ],
)
def test_a_faulty_description_is_refused_with_its_cause(make, words):
    with pytest.raises(ValueError, match=words):
        make()
