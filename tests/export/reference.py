"""Every relay and destination, from docs/wire-format.md and an exported JSON file alone.

It imports nothing of designer's, and prefers the page's wording to speed. A run's packets are a
list by slot, with None for an erasure. A symbol or a block is a list of field elements.
"""

from collections import defaultdict
from functools import cache
from typing import NamedTuple


@cache
def multiply(a, b, polynomial):
    product = 0
    while b:
        product ^= a * (b & 1)
        a, b = a << 1, b >> 1
        a = min(a, a ^ polynomial)
    return product


def divide(a, b, polynomial):
    """In GF(2^m), 1 / b is b to the power 2 + 4 + ... + 2^(m-1)."""
    for _ in range(polynomial.bit_length() - 2):
        b = multiply(b, b, polynomial)
        a = multiply(a, b, polynomial)
    return a


def generator_by_rule(n, k, polynomial):
    def entry(i, j):
        if j < k or k == 1 or n - k == 1:
            return int(j >= k or i == j)
        value = 1
        for other in set(range(k)) - {i}:
            value = multiply(value, divide(j ^ other, i ^ other, polynomial), polynomial)
        return value

    return [[entry(i, j) for j in range(n)] for i in range(k)]


def pieces(items, size):
    return [items[start : start + size] for start in range(0, len(items), size)]


def joined(parts):
    return [item for part in parts for item in part]


class Packet(NamedTuple):
    symbols: list
    header: int


class Wire:
    """The page's sections on the field, the matrices and packing."""

    def __init__(self, file):
        self.file, self.hops = file, file["code"]["hops"]
        self.T, self.K, self.s = file["T"], file["k"], file["symbol_elements"]
        self.m, self.polynomial = (file["code"]["field"][key] for key in ("bits", "polynomial"))
        self.zero = [0] * self.s
        self._coefficients = {}

    def matrix(self, hop, shape=None):
        listed = [self.file["code"]["matrices"][place] for place in hop["matrices"]]
        return next(m["generator"] for m in listed if shape in (None, (m["n"], m["k"])))

    def combine(self, terms, length):
        total = [0] * length
        for factor, elements in terms:
            for place, element in enumerate(elements):
                total[place] ^= multiply(factor, element, self.polynomial)
        return total

    def coefficients(self, G, known, wanted):
        """By Gaussian elimination, what makes column `wanted` from the `known` columns."""
        if (key := (id(G), tuple(known), wanted)) not in self._coefficients:
            rows = [[row[j] for j in (*known, wanted)] for row in G]
            for i in range(len(rows)):
                rows[i:] = sorted(rows[i:], key=lambda row: row[i] == 0)
                pivot = [divide(x, rows[i][i], self.polynomial) for x in rows[i]]
                rows = [self.combine([(1, row), (row[i], pivot)], len(row)) for row in rows]
                rows[i] = pivot
            self._coefficients[key] = {j: row[-1] for j, row in zip(known, rows, strict=True)}
        return self._coefficients[key]

    def solve(self, G, held, wanted):
        """One symbol of a codeword from those `held` by position; None if they are too few."""
        if wanted in held or len(held) < len(G):
            return held.get(wanted)
        known = sorted(held)[: len(G)]
        terms = [(c, held[j]) for j, c in self.coefficients(G, known, wanted).items()]
        return self.combine(terms, len(held[known[0]]))

    def bits(self, elements):
        return "".join(f"{element:0{self.m}b}" for element in elements)

    def pack(self, hop, elements, header):
        bits = self.bits(elements).ljust(hop["symbols"] * self.s * self.m, "0")
        bits += f"{header:0{hop['header_bits']}b}" if hop["header_bits"] else ""
        return int(bits.ljust(8 * hop["bytes"], "0"), 2).to_bytes(hop["bytes"])

    def unpack(self, hop, data):
        if data is None:
            return None
        bits, body = "".join(f"{byte:08b}" for byte in data), hop["symbols"] * self.s * self.m
        elements = [int(digits, 2) for digits in pieces(bits[:body], self.m)]
        return Packet(pieces(elements, self.s), int("0" + bits[body:][: hop["header_bits"]], 2))

    def payload(self, message):
        length = self.file["payload_bytes"]
        return int(self.bits(message)[: 8 * length], 2).to_bytes(length)


class Hop:
    """The packets that arrived over one hop. `message(t, now)` is None if t is lost by then."""

    def __init__(self, wire, hop, arrived):
        self.wire, self.hop, self.numbers = wire, hop, {"shift": 0} | hop["numbers"]
        self._packets = [wire.unpack(hop, data) for data in arrived]

    def packet(self, slot, now):
        if slot < 0:
            return Packet([self.wire.zero] * self.hop["symbols"], 0)
        return self._packets[slot] if slot <= now else None

    def flagged(self, slots, now):
        """Whether the packet of slots[j] has bit j set, for some j."""
        packets = [self.packet(slot, now) for slot in slots]
        return any(packet and packet.header >> j & 1 for j, packet in enumerate(packets))


class Diagonal(Hop):
    def arrived_block(self, slot, i, now):
        packet = self.packet(slot, now)
        return packet and joined(pieces(packet.symbols, self.numbers["layers"])[i])

    def block(self, u, i, now):
        offsets = self.numbers["offsets"]
        blocks = [self.arrived_block(u - offsets[i] + o, p, now) for p, o in enumerate(offsets)]
        held = {p: block for p, block in enumerate(blocks) if block}
        return self.wire.solve(self.wire.matrix(self.hop), held, i)

    def message(self, t, now):
        u = t + self.numbers["shift"]
        blocks = [self.block(u, i, now) for i in range(self.numbers["k"])]
        flagging = [u + offset for offset in self.numbers["offsets"][: self.hop["header_bits"]]]
        return None if None in blocks or self.flagged(flagging, now) else joined(blocks)

    @staticmethod
    def relay(wire, hop, before, slots):
        numbers, G = hop["numbers"], wire.matrix(hop)
        offsets, k, size = numbers["offsets"], numbers["k"], numbers["layers"] * wire.s
        inputs, lost = defaultdict(lambda: [[0] * size] * k), set()
        for u in range(slots):
            if (message := before.message(u - numbers["shift"], u)) is None:
                lost.add(u)
            else:
                inputs[u] = pieces(message, size)
            parities = [
                wire.combine([(G[i][j], inputs[u - o + offsets[i]][i]) for i in range(k)], size)
                for j, o in enumerate(offsets[k:], k)
            ]
            header = sum((u - offsets[j] in lost) << j for j in range(numbers["n"] - k + 1))
            yield joined(inputs[u] + parities), header


class Spread(Hop):
    def message(self, t, now):
        n, k, first = self.numbers["n"], self.numbers["k"], t + self.numbers["shift"]
        held = {i: p.symbols[i] for i in range(n) if (p := self.packet(first + i, now))}
        if len(held) < k or self.flagged(range(first + k - 1, first + n), now):
            return None
        return joined(self.wire.solve(self.wire.matrix(self.hop), held, i) for i in range(k))

    @staticmethod
    def relay(wire, hop, before, slots):
        n, k, shift = (hop["numbers"][name] for name in ("n", "k", "shift"))
        decoded = cache(lambda t, i: before.block(t, i, t + shift + i))

        def symbol(t, j):
            data = {i: decoded(t, i) or wire.zero for i in range(min(k, j + 1))}
            return wire.solve(wire.matrix(hop), data, j)

        for u in range(slots):
            flagged = [u - shift - (k - 1) - j for j in range(n - k + 1)]
            lost = [any(decoded(t, i) is None for i in range(k)) for t in flagged]
            header = sum(flag << j for j, flag in enumerate(lost))
            yield joined(symbol(u - shift - j, j) for j in range(n)), header


class Labelled(Hop):
    @staticmethod
    def take(before, slot, lists):
        """Add the columns that arrive in this slot. Dictionaries keep the order of arrival."""
        packet, numbers = before.packet(slot, slot), before.numbers
        for i, symbol in enumerate(packet.symbols if packet else []):
            label = i
            if slot >= 0 and (bits := numbers.get("label_bits")):
                label = packet.header >> bits * (numbers["n"] - 1 - i) & (1 << bits) - 1
            if label != numbers.get("columns"):
                lists[slot - numbers["shift"] - i].setdefault(label, symbol)

    def message(self, t, now):
        lists, G, k = defaultdict(dict), self.wire.matrix(self.hop), self.numbers["k"]
        for slot in range(t - k, now + 1):
            self.take(self, slot, lists)
        symbols = [self.wire.solve(G, lists[t - i], i) for i in range(k)]
        return None if None in symbols else joined(symbols)

    @staticmethod
    def relay(wire, hop, before, slots):
        numbers, lists, sent = hop["numbers"], defaultdict(dict), defaultdict(set)
        for slot in range(-2 * wire.T - 2, slots):
            Labelled.take(before, slot, lists)
            elements, header = [], 0
            for i in range(numbers["n"]):
                d = slot - numbers["shift"] - i
                held = lists[d]
                if held.keys() <= sent[d] and len(held) >= numbers["k"]:
                    lowest = min(set(range(numbers["columns"])) - set(held))
                    held[lowest] = wire.solve(wire.matrix(hop), held, lowest)
                label = next((c for c in held if c not in sent[d]), numbers["columns"])
                sent[d].add(label)
                elements += held.get(label, wire.zero)
                header = header << numbers["label_bits"] | label
            if slot >= 0:
                yield elements, header


class Schedule:
    """The rules of `shares` that depend only on which packets hop 1 erased."""

    def __init__(self, wire, erased):
        self.wire, self.erased = wire, erased
        self.first, self.numbers = (hop["numbers"] for hop in wire.hops)
        self.N1, self.N2 = wire.file["N"]
        self.last = wire.T - self.N2

    def helpers(self, t, now):
        """The packets that have given erased message t a block of estimates by now."""
        return [
            u
            for u in range(t + 1, now + 1)
            if not self.erased(u) and sum(map(self.erased, range(t, u))) <= self.N1
        ]

    def shares(self, t, age):
        """For each age up to this one, what is sent; and the width in force."""
        K, own, shares, sent = self.wire.K, self.erased(t), [], 0
        for i in range(min(age, self.last) + 1):
            e = min(self.N1, sum(map(self.erased, range(t, t + max(i, 1))))) if own else 0
            in_hand = min(K, self.first["layers"] * len(self.helpers(t, t + i))) if own else K
            w = self.numbers["width"][e]
            count = min(w, in_hand - sent) if i >= self.numbers["start"][e] else 0
            shares.append([("estimate", sent + x) for x in range(count)])
            sent += count
        shares += [[("parity", r * w + c) for c in range(w)] for r in range(age - self.last)]
        return shares, w, sent

    def layout(self, u):
        """Before any cut."""
        messages = range(u - self.wire.T, u + 1)
        return [(t, name) for t in messages for name in self.shares(t, u - t)[0][-1]]

    def codewords(self, t, w):
        """The matrix, and the names of each codeword's symbols."""
        K, hop = self.wire.K, self.wire.hops[1]
        count = 1 if self.numbers["long_code"] and self.erased(t) else w
        k = -(-K // count)
        names = [("estimate" if x < K else "zero", x) for x in range(k * count)]
        names += [("parity", x) for x in range(self.N2 * w)]
        words = [names[c::count] for c in range(count)]
        return self.wire.matrix(hop, (len(words[0]), k)), words

    def terms(self, t, b):
        """Block b of erased message t as a sum: each term's factor, packet and position."""
        offsets = self.first["offsets"]
        slots = [t - offsets[b] + offset for offset in offsets]
        later = [slots.index(u) for u in self.helpers(t, max(slots))[: b + 1]]
        known = [*range(b + 1, self.first["k"]), *later]
        factors = self.wire.coefficients(self.wire.matrix(self.wire.hops[0]), known, b)
        return [(factor, slots[p], p) for p, factor in factors.items()]


class Shares(Hop):
    def __init__(self, wire, hop, arrived):
        super().__init__(wire, hop, arrived)
        self.filed, self.described, self.decoded, self.read = defaultdict(dict), {}, {}, 0
        self.schedule = Schedule(wire, lambda u: u >= 0 and self.described.get(u, True))

    def message(self, t, now):
        for u in range(self.read, now + 1):
            if packet := self.packet(u, now):
                self.described |= {u - i: packet.header >> i & 1 for i in range(self.wire.T + 1)}
                layout = self.schedule.layout(u)
                for (owner, name), symbol in zip(layout, packet.symbols, strict=False):
                    self.filed[owner][name] = symbol
        self.read = now + 1
        estimates = self._estimates(t)
        self.decoded[t] = estimates and (
            self._unmixed(t, estimates) if self.schedule.erased(t) else estimates
        )
        return self.decoded[t]

    def _estimates(self, t):
        wire, filed = self.wire, self.filed[t]
        names = [("estimate", x) for x in range(wire.K)]
        if not all(name in filed for name in names):
            _, w, sent = self.schedule.shares(t, self.schedule.last)
            if sent < wire.K:
                return None
            G, words = self.schedule.codewords(t, w)
            for word in words:
                filed |= {name: wire.zero for name in word if name[0] == "zero"}
                held = {j: filed[name] for j, name in enumerate(word) if name in filed}
                if len(held) < len(G):
                    return None
                filed |= {word[j]: wire.solve(G, held, j) for j in range(len(G))}
        return joined(filed[name] for name in names)

    def _unmixed(self, t, estimates):
        size = self.schedule.first["layers"] * self.wire.s
        blocks = pieces(estimates, size)
        for b in range(len(blocks)):
            terms = [(1, blocks[b])]
            for factor, slot, p in self.schedule.terms(t, b):
                if b < p < len(blocks) and self.schedule.erased(slot):
                    if self.decoded[slot] is None:
                        return None
                    terms.append((factor, pieces(self.decoded[slot], size)[p]))
            blocks[b] = self.wire.combine(terms, size)
        return joined(blocks)[: len(estimates)]

    @staticmethod
    def relay(wire, hop, before, slots):
        erased = cache(lambda u: u >= 0 and before.packet(u, min(u, slots - 1)) is None)
        schedule, layers = Schedule(wire, erased), before.numbers["layers"]

        @cache
        def estimate_block(t, b):
            terms = schedule.terms(t, b) if erased(t) else [(1, t, b)]
            kept = [(c, before.arrived_block(u, p, u)) for c, u, p in terms if not erased(u)]
            return pieces(wire.combine(kept, layers * wire.s), wire.s)

        def symbol(t, name):
            role, x = name
            if role == "estimate":
                return estimate_block(t, x // layers)[x % layers]
            _, w, sent = schedule.shares(t, schedule.last)
            if role == "zero" or sent < wire.K:
                return wire.zero
            G, words = schedule.codewords(t, w)
            word = next(word for word in words if name in word)
            held = {j: symbol(t, word[j]) for j in range(len(G))}
            return wire.solve(G, held, word.index(name))

        for u in range(slots):
            symbols = [symbol(t, name) for t, name in schedule.layout(u)[: hop["symbols"]]]
            yield joined(symbols), sum(erased(u - i) << i for i in range(wire.T + 1))


KINDS = {"diagonal": Diagonal, "spread": Spread, "labelled": Labelled, "shares": Shares}


def run(file, source_packets, erased):
    """What each hop carries and what the destination gives, in hex as vectors have them."""
    wire, sent, slots = Wire(file), [source_packets], len(source_packets)
    coded = wire.hops[0]
    for hop, gone in zip([*wire.hops[1:], None], erased, strict=True):
        arrived = [None if slot in gone else data for slot, data in enumerate(sent[-1])]
        before = KINDS[coded["kind"]](wire, coded, arrived)
        if hop and hop["kind"] == "copy":
            sent.append(arrived)
        elif hop:
            coded, packets = hop, KINDS[hop["kind"]].relay(wire, hop, before, slots)
            sent.append([wire.pack(hop, *packet) for packet in packets])
    messages = [None] * wire.T + [before.message(t, t + wire.T) for t in range(slots - wire.T)]
    outputs = [wire.payload(message).hex() if message else "" for message in messages]
    return [[(data or b"").hex() for data in packets] for packets in sent], outputs
