"""Oversized and damaged input ends in one line, whatever it holds."""

import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from designer.channels.traces import read_trace, source
from designer.support.errors import InputError
from designer.support.limits import MAX_TRACE_BYTES

SAMPLES = [path.read_bytes() for path in sorted((Path(__file__).parent / "samples").iterdir())]
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from designer.channels.traces import read_trace
from designer.support.errors import InputError
for path in sys.argv[1:]:
    try:
        print(len(read_trace(path)))
    except InputError as error:
        print(error)
"""
# What a file begins with, what then fills 4 GiB, and the cause to be named.
BOMBS = [
    (b"", b"\0", "100,000,000 packets"),
    (b"", b"0", "100,000,000 packets"),
    (b"", b" ", "blank"),
    (b"seq\n1\n", b"\n", "blank"),
    (b"seq\n", b"1", "line is over"),
    (b"seq", b"x", "is not 0 or 1"),
    (b'seq,note\n1,"', b"x\n", "unclosed quote"),
    (b'{"a":', b"[", "nested too deeply"),
    (b'{"a":"', b"x", "damaged"),
    (b"seq\n0\n99999999999\n", b"", "100,000,000 packets"),
    (b"99999999999 packets transmitted, 0 received\n", b"", "100,000,000 packets"),
    (b"\xd4\xc3\xb2\xa1", b"\0", "impossible length"),
]


@pytest.mark.thorough
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
def test_bombs_under_a_cap_on_memory_and_time(tmp_path):
    paths = [tmp_path / f"{number}.gz" for number in range(len(BOMBS))]
    for path, (start, filler, _) in zip(paths, BOMBS, strict=True):
        path.write_bytes(gzip.compress(start) + gzip.compress(filler * 2**20) * 4096)
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *paths],
        capture_output=True,
        text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 0, done.stderr
    for line, (_, _, cause) in zip(done.stdout.splitlines(), BOMBS, strict=True):
        assert cause in line


def test_a_file_over_the_limit_is_not_read(tmp_path):
    with open(tmp_path / "sparse", "wb") as file:
        file.truncate(MAX_TRACE_BYTES + 1)
    with pytest.raises(InputError, match="2 GiB"):
        read_trace(file.name)


def test_the_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_TRACE_BYTES", 1000)
    (tmp_path / "packed").write_bytes(gzip.compress(b"0" * 1001))
    with pytest.raises(InputError, match="unpacked"):
        read_trace(str(tmp_path / "packed"))


PIECES = st.binary(max_size=3) | st.sampled_from(
    [b'"', b"\n", b",", b"#", b"-", b"[", b"9" * 19, b"9" * 5000, "²".encode(), b"seq", b"lost"]
)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::designer.support.errors.DesignerWarning")
@settings(derandomize=True, deadline=None, max_examples=200, suppress_health_check=HealthCheck)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), PIECES), max_size=4),
)
def test_damage_gives_a_trace_or_one_line(tmp_path, sample, edits):
    data = bytearray(sample)
    for share, removed, inserted in edits:
        place = int(share * len(data))
        data[place : place + removed] = inserted
    (tmp_path / "trace").write_bytes(data)
    try:
        packets, message = len(read_trace(str(tmp_path / "trace"))), ""
    except InputError as error:
        packets, message = 0, str(error)
    assert packets or len(message.splitlines()) == 1
