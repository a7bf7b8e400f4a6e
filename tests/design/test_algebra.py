"""A design's galois arrays, against the bytes that its codec sends."""

import subprocess
import sys

import numpy as np
import pytest

import designer
from designer.coding import galois_field, generator_matrix
from designer.verify.matrices import mds_flaw
from support import sizes_only

LINEAR = {
    "block": {"k": 4, "m": 3, "depth": 2, "relay": "forward"},
    "sliding": {"k": 3, "m": 2, "window": 7, "relay": "forward"},
    "recode": {"k": 3, "n": 5, "window": 4},
}


def linear(name):
    return sizes_only(name, 9, (0,), LINEAR[name], payload=12, field=256)


@pytest.mark.parametrize("name", LINEAR)
def test_messages_times_the_source_matrix_are_the_packets(name):
    design, slots = linear(name), 17
    messages = np.random.default_rng(0).integers(256, size=(slots, 12), dtype=np.uint8)
    source, matrix = design.packet_codec().source, design.source_matrix(slots)
    sent = b"".join(packet for message in messages for packet in source.send(message.tobytes()))
    symbols = design.galois_field()(messages.reshape(len(matrix), -1))
    assert np.add.reduce(matrix[:, :, None] * symbols[:, None], axis=0).tobytes() == sent


def test_block_matrices_are_those_of_the_code():
    assert list(linear("sliding").block_matrices()) == []
    assert list(linear("block").block_matrices()) == [(7, 4)]
    design = sizes_only("forward", 4, (2,), payload=3, field=256)
    (generator,) = design.block_matrices().values()
    source = design.codec().source
    packets = [
        source.send(bytes(message)) for message in [(7, 0, 0), (0, 8, 0), (0, 0, 9), *[3] * 2]
    ]
    diagonal = [packet[place] for place, packet in enumerate(packets)]
    assert np.add.reduce(type(generator)([[7], [8], [9]]) * generator).tolist() == diagonal


def test_a_source_matrix_that_cannot_be_given_is_refused():
    for design, slots, words in [
        (sizes_only("subset", 5, (1, 2)), 3, "block_matrices"),
        (linear("block"), 0, "1 or more"),
        (linear("block"), 2.5, "whole number"),
        (linear("block"), 10**6, "fewer slots"),
    ]:
        with pytest.raises(designer.InputError, match=words):
            design.source_matrix(slots)


def test_the_proof_catches_a_fault_in_the_codecs_own_tables():
    field = galois_field(256)
    logs, powers, products = field.tables
    order = np.random.default_rng(0).permutation(256)
    faulty = field._replace(tables=(logs[order], powers, products))
    assert mds_flaw(generator_matrix(field, 40, 20).tolist(), 40, 20, 256) is None
    assert mds_flaw(generator_matrix(faulty, 40, 20).tolist(), 40, 20, 256)


def test_verify_proves_a_linear_codes_blocks(cli, tmp_path):
    linear("block").save(file := tmp_path / "design.json")
    checks = {check["name"]: check for check in cli("verify --json", file).json["checks"]}
    assert checks["matrices"]["detail"] == "1 of the codec, each proved MDS"


@pytest.mark.thorough
def test_a_design_and_its_codec_do_not_load_galois():
    program = """import sys, designer
designer.evaluate("forward", designer.Request(T=5, N=2)).codec()
sys.exit("galois" in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
