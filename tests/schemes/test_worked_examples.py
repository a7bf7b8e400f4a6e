"""The papers' examples, read off the packets that the real nodes emit."""

import pytest

from designer.design.runner import Stream
from support import model_of, pattern, sizes_only


def relay_packets(design, messages, erased):
    source, (relay,), _ = design.codec()
    packets = [source.send(message) for message in messages]
    return [relay.forward(None if t in erased else packet) for t, packet in enumerate(packets)]


def symbols_of_one_message(design, slot, erased, slots):
    """How many symbols of each relay packet are not zero when only this message is not."""
    messages = [bytes(design.payload_bytes)] * slots
    messages[slot] = bytes([3, 17, 40, 99, 150, 201][: design.payload_bytes])
    bodies = [packet[: design.n[1]] for packet in relay_packets(design, messages, erased)]
    return [sum(map(bool, body)) for body in bodies]


def test_subset_table_v_sends_2_1_3_3_3_3():
    design = sizes_only("subset", 6, (2, 3), {"j": 1}, field=256, payload=6)
    quiet = symbols_of_one_message(design, 4, {4, 6}, 14)
    # Message 6's estimates mix in message 4, so count without it: its symbols come after 4's.
    alone = symbols_of_one_message(design, 4, {4, 6}, 7)
    assert alone == [0, 0, 0, 0, 0, 2, 1]
    assert quiet[5:11] == [2, 1, 3, 3, 3, 3]


def test_subset_table_ii_fills_all_ten_symbols_in_slot_5():
    design = sizes_only("subset", 5, (2, 3), {"j": 0}, field=256, payload=3)
    messages = [bytes([7 * t + 1, 11 * t + 5, 13 * t + 90]) for t in range(8)]
    packets = relay_packets(design, messages, {1, 2})
    assert all(packets[5][:10])
    assert packets[3][3:6] == messages[1]  # after one symbol each of messages -2, -1 and 0
    assert packets[5][10] >> 2 == 0b011000  # hop 1 erased the packets of 3 and 4 slots ago


def test_symbol_wise_at_T_3_passes_on_each_symbol_a_slot_later():
    design = sizes_only("symbol-wise", 3, (1, 1), field=256, payload=2)
    messages = [bytes([2 * t + 1, 2 * t + 2]) for t in range(7)]
    for erased in set(), {2}:
        packets = relay_packets(design, messages, erased)
        first, second = messages[2]
        assert (packets[3][0], packets[4][1], packets[5][2]) == (first, second, first ^ second)


def test_state_dependent_at_T_4_survives_an_erasure_on_each_of_three_hops():
    design = sizes_only("state-dependent", 4, (1, 1, 1), payload=8)
    assert not Stream(design).feed(pattern(14, [3], [4], [5])).any()


@pytest.mark.parametrize(("T", "survives"), [(5, True), (6, False)])
def test_three_node_figure_7_a_shorter_code_corrects_more(T, survives):
    erased = pattern(60, [t for t in range(48) if t % 6 < 2])
    assert model_of("forward", T, [2])(erased).any() != survives


def test_staggered_two_one_code_at_offsets_0_and_11():
    design = sizes_only("staggered", 11, 1, {"k": 1, "period": 11}, payload=4)
    send = design.codec().source.send
    packets = [send(bytes([t + 1]) * 4) for t in range(14)]
    assert packets[12] == bytes([13] * 4 + [2] * 4)
    assert design.longest_burst == (11,)
