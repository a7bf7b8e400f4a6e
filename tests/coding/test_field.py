"""The field tables against galois, and `multiply_add` against long multiplication."""

import os
import subprocess
import sys

import llvmlite.binding
import numba
import numpy as np
import pytest

from designer.coding import galois_field, multiply_add
from designer.support.errors import InputError


def long_product(a, b, field):
    """Shift and add, with no table."""
    a, total = a.astype(np.int64), 0
    for bit in range(field.bits):
        total = total ^ a * (b >> bit & 1)
        a = a << 1
        a = np.where(a & field.size, a ^ field.polynomial, a)
    return total


@pytest.mark.thorough
@pytest.mark.parametrize("bits", range(1, 17))
def test_tables_equal_those_of_galois(bits):
    import galois

    field = galois_field(2**bits)
    theirs = galois.GF(2**bits, compile="python-calculate")
    logs, powers, products = field.tables
    assert field.polynomial == int(theirs.irreducible_poly)
    cycle = powers[: field.size - 1]
    assert cycle[0] == 1
    assert np.array_equal(theirs(cycle) * theirs.primitive_element, powers[1 : field.size])
    assert np.array_equal(powers, np.tile(cycle, 2))
    assert np.array_equal(logs[cycle], np.arange(field.size - 1))
    assert logs[0] == 0
    if bits <= 8:
        assert np.array_equal(products, theirs.elements[:, None] * theirs.elements)
    else:
        assert products.shape == (0, 0)
    if bits > 1:
        theirs.compile("auto")  # galois keeps one class for each field, and other tests share it


@pytest.mark.parametrize("size", [0, 1, 13, 2**17])
def test_other_sizes_are_refused(size):
    with pytest.raises(InputError, match="power of two"):
        galois_field(size)


@numba.njit
def compiled_multiply_add(tables, target, to, source, start, count, factor):
    multiply_add(tables, target, to, source, start, count, factor)


def check_rows(size, run=compiled_multiply_add):
    """Every length around the vectors' edges, unaligned, with the neighbours left alone."""
    field, rng = galois_field(size), np.random.default_rng(size)
    for count in [*range(100), 1200]:
        for factor in (0, 1, size - 1, int(rng.integers(size))):
            target, source = rng.integers(size, size=(2, count + 9)).astype(field.zeros(0).dtype)
            expected = target.astype(np.int64)
            expected[3 : 3 + count] ^= long_product(source[5 : 5 + count], factor, field)
            run(field.tables, target, 3, source, 5, count, factor)
            assert np.array_equal(target, expected), (count, factor)


@pytest.mark.thorough
@pytest.mark.parametrize("size", [2**bits for bits in (*range(1, 10), 16)])
def test_rows_of_every_length(size):
    check_rows(size)


def test_plain_python_can_call_it():
    check_rows(256, multiply_add)


def test_every_product_of_bytes():
    field, source = galois_field(256), np.arange(256, dtype=np.uint8)
    for factor in range(256):
        target = field.zeros(256)
        compiled_multiply_add(field.tables, target, 0, source, 0, 256, factor)
        assert np.array_equal(target, long_product(source, factor, field))


@pytest.mark.parametrize("to", [0, 39, 40, 41, 55, 103, 104])
def test_overlapping_rows_go_element_by_element(to):
    tables = galois_field(256).tables
    cells = np.random.default_rng(to).integers(256, size=200, dtype=np.uint8)
    expected = cells.copy()
    for i in range(64):
        expected[to + i] ^= tables[2][77, expected[40 + i]]
    compiled_multiply_add(tables, cells, to, cells, 40, 64, 77)
    assert np.array_equal(cells, expected)


def test_strided_arrays():
    field, source = galois_field(256), np.arange(200, dtype=np.uint8)[::2]
    target = field.zeros(100)
    compiled_multiply_add(field.tables, target, 0, source, 0, 100, 77)
    assert np.array_equal(target, long_product(source, 77, field))


ON_ANOTHER_PROCESSOR = """
import runpy, sys
from designer.coding import compiled, multiply_add

@compiled
def run(tables, target, to, source, start, count, factor):
    multiply_add(tables, target, to, source, start, count, factor)

for size in (4, 16, 256):
    runpy.run_path(sys.argv[1])["check_rows"](size, run)
assert "galois" not in sys.modules
assert not run.stats.cache_hits, "code for another processor was loaded"
code = run.inspect_llvm(run.signatures[0])
print([name for name in ("ssse3", "avx2") if f"llvm.x86.{name}.pshuf" in code])
"""


@pytest.mark.thorough
def test_each_processor_gets_its_own_instructions_from_one_cache(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(ON_ANOTHER_PROCESSOR)
    here = llvmlite.binding.get_host_cpu_features()
    processors = [("+ssse3,+avx2", ["ssse3", "avx2"]), ("+ssse3", ["ssse3"]), ("", [])]
    for features, shuffles in processors:
        if not all(here.get(name) for name in shuffles):
            continue
        settings = {
            "NUMBA_CPU_NAME": "generic",
            "NUMBA_CPU_FEATURES": features,
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        }
        command = [sys.executable, script, __file__]
        done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
        assert done.stdout.strip() == str(shuffles), done.stderr
