"""The C nodes against Python's, byte for byte, under the sanitizers."""

import random

import pytest

from c_library.designs import DESIGNS
from c_library.harness import ARITHMETIC, Nodes, flat, needs_compiler, with_erasures
from designer.design.record import parts
from designer.plugins import registry
from designer.scheme.linear import Linear

pytestmark = needs_compiler

SLOTS = 400


@pytest.fixture(scope="module", params=DESIGNS)
def built(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(registry, "_added", [])
        nodes = Nodes(DESIGNS[request.param](), tmp_path_factory.mktemp("library"))
        return nodes, registry._added


@pytest.fixture
def nodes(built, monkeypatch):
    monkeypatch.setattr(registry, "_added", built[1])
    return built[0]


def inputs_of_each_node(nodes, slots=SLOTS, **loss):
    """What each node is given in a chain of Python's nodes."""
    rng, inputs = random.Random(1), [nodes.messages(slots)]
    for node in range(nodes.hops):
        inputs.append(with_erasures(nodes.python(node, inputs[-1]), rng, **loss))
    return inputs


@pytest.mark.thorough
def test_every_node_equals_pythons_with_each_arithmetic(nodes):
    for node, given in enumerate(inputs_of_each_node(nodes)):
        expected = nodes.python(node, given)
        for arithmetic in ARITHMETIC:
            assert nodes.c(node, given, arithmetic=arithmetic) == expected, (node, arithmetic)


@pytest.mark.thorough
@pytest.mark.parametrize("c_first", [True, False])
def test_c_and_python_take_turns_in_one_chain(nodes, c_first):
    rng, T = random.Random(2), nodes.design.T
    stream = messages = nodes.messages(SLOTS)
    for node in range(nodes.hops + 1):
        if node:
            stream = with_erasures(stream, rng, chances=(0.05, 0.05, 0.05, 0.05, 0.05, 1.0))
        stream = (nodes.c if node % 2 != c_first else nodes.python)(node, stream)
    arrived = [got == sent for got, sent in zip(stream[T:], messages, strict=False) if got[0]]
    assert all(arrived)
    assert SLOTS // 2 < len(arrived) < SLOTS - T


@pytest.mark.thorough
def test_relays_that_restart_equal_pythons(nodes):
    if not isinstance(parts(nodes.design)[0], Linear):
        pytest.skip("only the Python relays of linear schemes can start late")
    rng, restart = random.Random(3), 101
    for restarted in range(1, nodes.hops):
        stream = inputs_of_each_node(nodes, 200, chances=(0.1,))[restarted]
        after = nodes.python(restarted, stream[restart:], restart)
        assert nodes.c(restarted, stream[restart:], restart) == after
        stream = nodes.python(restarted, stream[:restart]) + after
        for node in range(restarted + 1, nodes.hops + 1):
            given = with_erasures(stream, rng, chances=(0.1,))
            stream = nodes.python(node, given)
            assert nodes.c(node, given) == stream


@pytest.mark.thorough
def test_a_late_destination_is_one_that_missed_everything(nodes):
    given = inputs_of_each_node(nodes, chances=(0.05,))[-1]
    for first in (2, 150):
        missed = [[None] * len(packets) for packets in given[:first]]
        expected = nodes.python(nodes.hops, missed + given[first:])[first:]
        assert nodes.c(nodes.hops, given[first:], first) == expected


def test_peeking_gives_true_messages_early(nodes):
    messages, *_, given = inputs_of_each_node(nodes, chances=(0.05,))
    early = 0
    for slot, (due, *by_age, too_old) in enumerate(nodes.c(nodes.hops, given, peek=True)):
        assert (by_age[-1], too_old) == (due, None)
        known = {age: message for age, message in enumerate(by_age) if message}
        assert all(age <= slot and [known[age]] == messages[slot - age] for age in known)
        early += any(age < nodes.design.T for age in known)
    assert early > SLOTS // 2


@pytest.mark.thorough
def test_garbage_does_no_harm_and_the_stream_heals(nodes):
    rng, calm = random.Random(4), SLOTS - 60

    def damaged(packet):
        length = len(packet or b"") + rng.choice([0, 0, 0, 0, 1, -1, 500, -500])
        return rng.choice([packet, None, rng.randbytes(max(0, length))])

    for node, given in list(enumerate(inputs_of_each_node(nodes, chances=(0,))))[1:]:
        garbage = [list(map(damaged, packets)) for packets in given[: SLOTS // 2]]
        stream = garbage + given[SLOTS // 2 :]
        results = [nodes.c(node, stream, arithmetic=arithmetic) for arithmetic in ARITHMETIC]
        assert results[0] == results[1] == results[2]
        assert results[0][calm:] == nodes.python(node, given)[calm:]


def test_packets_of_impossible_length_count_as_erased(nodes):
    for node, given in list(enumerate(inputs_of_each_node(nodes, 100)))[1:]:
        too_short = [[packet or b"x" for packet in packets] for packets in given]
        assert None in flat(given)
        assert nodes.c(node, too_short) == nodes.python(node, given)


def test_any_allocation_may_fail(nodes):
    for node in range(nodes.hops + 1):
        assert nodes.c(node, [], FAIL_EACH_ALLOCATION="1") == []
