"""The codecs under a Numba that has none of the private parts that they use."""

import os
import subprocess
import sys

import pytest

from designer.support.jit import known_options, processor_features

WITHOUT_THEM = """
import designer
from designer.support import jit

jit._NO_WRAPPER.clear()
jit._NO_COUNTS.clear()
jit.processor_features = lambda context: ""
params = {"k": 2, "n": 3, "window": 4}
design = designer.evaluate("recode", designer.Request(T=4, hops=1, payload=64), params, loss=False)
source, _, destination = design.codec()
packets = [source.send(bytes([slot]) * 64) for slot in range(9)]
packets[4] = None
assert [destination.receive(packet) for packet in packets][-1] == bytes([4]) * 64
"""


def test_what_numba_lacks_is_left_out(monkeypatch):
    assert known_options(no_such_option=True, fastmath=False) == {"fastmath": False}
    assert processor_features(object()) == ""
    monkeypatch.setitem(sys.modules, "numba.core.cpu", None)
    assert known_options(fastmath=False) == {}


@pytest.mark.thorough
def test_a_codec_repairs_without_the_private_parts(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", WITHOUT_THEM], env=environment, check=True)
