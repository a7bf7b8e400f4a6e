"""docs/wire-format.md and an export are enough to reproduce the real codec."""

import ast
import random
import re
from pathlib import Path

import pytest

import designer
from designer.coding import galois_field
from designer.design.file.vectors import record
from designer.scheme.linear import Linear
from export import reference
from export.samples import SAMPLES, file_of, sample, text_of

PAGE = (Path(__file__).parents[2] / "docs" / "wire-format.md").read_text(encoding="utf-8")
SOURCE = Path(__file__).with_name("source.c").read_text()


def test_samples_have_every_built_in_scheme():
    built_in = {n for n, s in designer.schemes().items() if "designer_schemes." in s.__module__}
    # docs/linear-format.md, which has tests of its own, describes the linear ones.
    linear = {name for name in built_in if isinstance(designer.schemes()[name], Linear)}
    # Resending has no C export; tests/frozen/ holds it to its bytes.
    assert {scheme for scheme, *_ in SAMPLES.values()} == built_in - linear - {"resend"}


@pytest.mark.thorough
@pytest.mark.parametrize("name", SAMPLES)
def test_c_source_reproduces_the_packets(run_c, name):
    packets = file_of(name)["vectors"]["packets"][0]
    done = run_c(text_of(name, "c"), SOURCE)
    assert done.stdout.decode() == f"{len(packets)} packets of {len(packets[0]) // 2} bytes match\n"
    assert done.returncode == 0


@pytest.mark.parametrize(
    ("sound", "damaged"),
    [
        ("POLYNOMIAL 0xb", "POLYNOMIAL 0xd"),
        ("1, 0, 3, 2,\n", "1, 0, 3, 4,\n"),
        ("{1, 0, 2, 3}", "{0, 1, 2, 3}"),
        ("PAYLOAD_BYTES 3", "PAYLOAD_BYTES 2"),
    ],
)
def test_c_source_fails_on_a_damaged_header(run_c, sound, damaged):
    header = text_of("subset", "c")
    assert header.count(sound) == 1
    done = run_c(header.replace(sound, damaged), SOURCE)
    assert done.returncode == 1
    assert b"differs" in done.stdout


@pytest.mark.parametrize("name", SAMPLES)
def test_reference_nodes_reproduce_the_vectors(name):
    file = file_of(name)
    vectors = file["vectors"]
    sent = list(map(bytes.fromhex, vectors["packets"][0]))
    packets, outputs = reference.run(file, sent, vectors["erased"])
    assert packets == vectors["packets"]
    assert outputs == vectors["outputs"]


@pytest.mark.thorough
@pytest.mark.parametrize("name", SAMPLES)
def test_reference_nodes_agree_far_past_the_guarantee(name):
    design, rng, slots = sample(name), random.Random(name), range(80)
    for first, later in (0.45, 0.1), (0.2, 0.3), (0.3, 0.75):
        chances = [first, *[later] * (len(design.N) - 1)]
        erased = [{slot for slot in slots if rng.random() < chance} for chance in chances]
        packets, outputs = record(
            design, [rng.randbytes(design.payload_bytes) for _ in slots], erased
        )
        sent = list(map(bytes.fromhex, packets[0]))
        assert reference.run(file_of(name), sent, erased) == (packets, outputs)


@pytest.mark.parametrize("name", ["subset", "ladder"])
def test_vectors_have_a_cut_and_a_mix(name):
    file = file_of(name)
    erased, slots = set(file["vectors"]["erased"][0]), range(len(file["vectors"]["payloads"]))
    schedule = reference.Schedule(reference.Wire(file), erased.__contains__)
    assert max(len(schedule.layout(slot)) for slot in slots) > file["n"][1]
    assert any(slot in erased for _, slot, _ in schedule.terms(1, 0))


@pytest.mark.parametrize("name", SAMPLES)
def test_listed_matrices_follow_the_rule(name):
    code = file_of(name)["code"]
    for matrix in code["matrices"]:
        by_rule = reference.generator_by_rule(matrix["n"], matrix["k"], code["field"]["polynomial"])
        assert matrix["generator"] == by_rule


def test_page_has_the_polynomial_of_every_field():
    listed = [int(digits, 16) for digits in re.findall(r"\| (0x\w+) ", PAGE)]
    assert listed == [galois_field(2**m).polynomial for m in range(1, 17)]


def test_packing_example_of_the_page():
    wire = reference.Wire(file_of("ladder"))
    assert (wire.m, wire.s) == (4, 1)
    packet = wire.pack({"symbols": 3, "header_bits": 3, "bytes": 2}, [1, 2, 3], 5)
    assert f"`{packet.hex(' ')}`" in PAGE


def test_reference_imports_nothing_of_ours():
    nodes = ast.walk(ast.parse(Path(reference.__file__).read_text()))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    assert imports
    assert not any("designer" in line for line in imports)
