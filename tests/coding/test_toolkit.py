"""The parts that a hand-written codec is built from."""

import inspect
import itertools
import random

import galois
import numpy as np
import pytest

from designer import coding
from designer.coding import DiagonalDecoder, DiagonalEncoder, Packing, galois_field
from designer.packets.sizing import lay_out
from designer.scheme import Code, DiagonalRule, DiagonalScheme


@pytest.mark.parametrize("bits", [1, 3, 4, 8])
@pytest.mark.parametrize("header_bits", [0, 5, 70])
def test_a_packet_is_its_elements_then_its_header_then_zeros(bits, header_bits):
    rng = random.Random(bits)
    elements, header = [rng.getrandbits(bits) for _ in range(7)], rng.getrandbits(header_bits)
    text = "".join(f"{element:0{bits}b}" for element in elements)
    text += f"{header:0{header_bits}b}"[:header_bits]
    text += "0" * (-len(text) % 8)
    packing = Packing(galois_field(2**bits), 7, header_bits)
    packet = packing.pack(np.uint8(elements), header)
    assert packet == int(text, 2).to_bytes(len(text) // 8)
    assert (packing.unpack(packet).tolist(), packing.header(packet)) == (elements, header)


def test_any_k_columns_of_the_generator_matrix_are_independent():
    matrix = galois.GF(8, compile="python-calculate")(
        coding.generator_matrix(galois_field(8), 7, 3)
    )
    subsets = itertools.combinations(range(7), 3)
    assert {np.linalg.matrix_rank(matrix[:, list(columns)]) for columns in subsets} == {3}


def test_a_diagonal_code_loses_a_block_only_when_its_codeword_has_too_many_erasures():
    field, offsets, k, T = galois_field(256), [0, 1, 3, 4, 6], 3, 6
    encoder = DiagonalEncoder(field, offsets, k, 2)
    decoder, packing = DiagonalDecoder(field, offsets, [T] * k, 2), Packing(field, 10)
    rng = np.random.default_rng(0)
    messages, erased = rng.integers(256, size=(300, k, 2), dtype=np.uint8), rng.random(300) < 0.35
    for slot, message in enumerate(messages):
        packet = packing.unpack(packing.pack(encoder.encode(message.ravel())))
        blocks, failed = decoder.decode(None if erased[slot] else packet)
        if (t := slot - T) >= T:
            hits = [sum(erased[t - offsets[i] + offset] for offset in offsets) for i in range(k)]
            assert failed == [i for i in range(k) if erased[t] and hits[i] > 2]
            expected = messages[t].copy()
            expected[failed] = 0
            assert blocks.tolist() == expected.ravel().tolist()


class TwoSegments(DiagonalScheme):
    name = "two-segments"

    def rules(self, code):
        return [DiagonalRule((0,), range(3), 2), DiagonalRule((1, 2), (0, 1, 3, 4, 6), 3, 2)]


def test_the_diagonal_destination_gives_the_same_messages_early_and_in_any_order():
    scheme, code, rng = TwoSegments(), Code(8, (1, 1, 1), {}), random.Random(0)
    layout = lay_out(scheme.sizes(code), 16, 3, 0)
    source, relays, destination = scheme.codec(code, layout)
    sent, packets, on_time = [], [], {}
    for slot in range(600):
        sent.append(rng.randbytes(layout.payload_bytes))
        packet = source.send(sent[-1])
        for relay in relays:
            packet = relay.forward(packet if rng.random() > 0.15 else None)
        if (message := destination.receive(packet)) and slot >= code.T:
            on_time[slot - code.T] = message
        packets += [(slot, 0, packet)] if packet else []
    assert 400 < len(on_time) < 590

    take = scheme.codec(code, layout).destination.take
    early = [(packet[0], *message) for packet in packets for message in take(*packet)]
    assert {t: message for _, t, message in early if t < 600 - code.T} == on_time
    assert sum(slot == t + 2 for slot, t, _ in early) > 400

    patient = scheme.codec(code, layout).destination
    patient.allow_lateness(20)
    shuffled = sorted(packets, key=lambda packet: packet[0] + 20 * rng.random())
    late = dict(message for packet in shuffled for message in patient.take(*packet))
    assert on_time.items() <= late.items() <= dict(enumerate(sent)).items()


def test_the_released_name_of_lagrange_weights_still_works():
    assert coding.weigh is coding.lagrange_weights


def test_every_public_function_class_and_method_has_a_docstring():
    public = [getattr(coding, name) for name in coding.__all__]
    for each in [each for each in public if inspect.isclass(each)]:
        public += [getattr(each, name) for name in vars(each) if not name.startswith("_")]
    assert [each for each in public if callable(each) and not each.__doc__] == []
