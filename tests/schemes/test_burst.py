"""`burst`, against its paper."""

import itertools
import random

import numpy as np
import pytest

import designer
from designer.scheme import Code
from designer_schemes.burst import Burst
from designer_schemes.burst.code import BurstCode, parities


def test_the_zeros_are_where_the_paper_has_them():
    columns = parities(Code(6, (2,), {"B": 4}), 256, random.Random(0))
    held = [{place for _, place, _ in parity.terms} for parity in columns]
    rows = ["".join("x" if i in column else "." for column in held) for i in range(5)]
    assert rows == ["xx..", ".xx.", "..xx", "..xx", "xxxx"]


@pytest.mark.parametrize(("T", "N", "B"), [(5, 1, 3), (6, 2, 4), (5, 3, 5), (6, 3, 4)])
def test_every_pattern_that_the_paper_allows_is_corrected_at_its_capacity(T, N, B):
    scheme, code = Burst().for_field(256), Code(T, (N,), {"B": B})
    assert scheme.sizes(code).rate == (T - N + 1) / (T - N + B + 1)

    def allowed(pattern):
        for start in range(len(pattern)):
            erased = np.flatnonzero(pattern[start : start + T + 1])
            if len(erased) > N and (len(erased) > B or np.ptp(erased) >= len(erased)):
                return False
        return True

    patterns = [(1, *rest) for rest in itertools.product((0, 1), repeat=T + 4)]
    stream = np.pad(np.array([*filter(allowed, patterns)], bool), ((0, 0), (0, 3 * T)))
    assert not scheme.lost(code, stream.reshape(1, -1)).any()
    assert scheme.lost(code, np.arange(4 * T)[None] <= B).any()


@pytest.mark.thorough
def test_it_is_the_pick_for_a_burst_on_a_good_hop(cli):
    result = cli("recommend --T 11 --hops 1 --N 1 --survive-burst 4 --loss 1% --json").json
    assert (result["best"]["scheme"], result["best"]["rate"]) == ("burst", 11 / 15)
    assert result["best"]["effective_rate"] >= 0.73


def test_the_code_alone_is_a_whole_scheme():
    designer.register(type("Alone", (BurstCode,), {"name": "alone", "loss_fields": (256,)}))
    design = designer.evaluate("alone", designer.Request(T=6, N=2), {"B": 4})
    assert (design.k, design.n, design.longest_burst) == (5, (9,), (4,))
    assert not design.unverified
