"""`BlockCode` against polynomial interpolation by galois, and as a user would misuse it."""

import itertools
import random

import numpy as np
import pytest

from designer.coding.block import BlockCode
from designer.support.errors import InputError


def some_packets(k, length):
    rng = random.Random(k)
    return [rng.randbytes(length) for _ in range(k)]


@pytest.mark.thorough
def test_repairs_lie_on_the_polynomial_through_the_sources():
    import galois

    GF = galois.GF(256)
    sources = some_packets(5, 40)
    points = GF(np.arange(9))
    vandermonde = points[:, None] ** np.arange(5)
    GF.compile("python-calculate")  # quicker than compiling, for so few products
    try:
        polynomial = np.linalg.inv(vandermonde[:5]) @ GF([list(packet) for packet in sources])
        expected = [bytes(row.tolist()) for row in vandermonde[5:] @ polynomial]
    finally:
        GF.compile("auto")
    assert BlockCode(5, 4).encode(sources) == expected


@pytest.mark.parametrize(("k", "m"), [(1, 0), (1, 3), (4, 0), (4, 1), (5, 4)])
@pytest.mark.parametrize("length", [0, 1, 77])
def test_any_k_packets_rebuild_the_rest(k, m, length):
    code, sources = BlockCode(k, m), some_packets(k, length)
    block = sources + code.encode(sources)
    for kept in itertools.combinations(range(k + m), k):
        assert code.decode([block[i] if i in kept else None for i in range(k + m)]) == sources


def test_the_longest_block_from_its_repairs_alone():
    code, sources = BlockCode(128, 128), some_packets(128, 50)
    assert code.decode([None] * 128 + code.encode(sources)) == sources


def test_arrays_and_buffers_give_the_same_bytes():
    code, sources = BlockCode(4, 2), some_packets(4, 100)
    repairs = code.encode(sources)
    array = np.array([list(packet) for packet in sources], np.uint8)
    for given in (array, np.asfortranarray(array), list(array)):
        assert [row.tobytes() for row in code.encode(given)] == repairs
    assert array.flags.writeable
    assert code.encode([bytearray(sources[0]), memoryview(sources[1]), *sources[2:]]) == repairs
    assert np.array_equal(code.decode([None, array[1], None, array[3], *code.encode(array)]), array)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _: BlockCode(0, 1), "k >= 1"),
        (lambda _: BlockCode(2, -1), "m >= 0"),
        (lambda _: BlockCode(2.0, 1), "whole numbers"),
        (lambda _: BlockCode(200, 57), "<= 256"),
        (lambda code: code.encode([b"a"]), "k = 2 packets, but 1"),
        (lambda code: code.encode(b"ab"), "not bytes"),
        (lambda code: code.encode([b"a", b"bc"]), "1 to 2 bytes"),
        (lambda code: code.encode([b"a", "b"]), "not str"),
        (lambda code: code.encode([b"a", None]), "not NoneType"),
        (lambda code: code.encode(np.zeros((2, 5))), "not float64"),
        (lambda code: code.encode(np.zeros(2, np.uint8)), r"shape \(2,\)"),
        (lambda code: code.decode([b"a", b"b"]), "m = 3 packets, but 2"),
        (lambda code: code.decode([b"a", None, None]), "only 1 .* 2 are needed"),
        (lambda code: code.decode([b"a", b"b", b"cd"]), "one length"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call(BlockCode(2, 1))
