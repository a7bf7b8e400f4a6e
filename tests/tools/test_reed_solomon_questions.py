"""Questions that people ask about block codes and their programs, from request to answer."""

import pytest
from scipy.stats import binom

import designer
from designer import Request


def recommended(**options):
    return designer.recommend(Request(**options), front=False).best


def test_a_block_code_by_its_parameters():
    request = Request(T=19, hops=1, loss="10%", payload=1200, max_bytes=1500)
    design = designer.evaluate("block", request, {"k": 20, "m": 10, "depth": 1})
    assert (design.k, design.n) == (20, (30,))
    assert design.loss.value == pytest.approx(3.326e-5, rel=2e-4)


@pytest.mark.parametrize(("mode", "T", "loss"), [(1, 19, 3.326e-5), (0, 20, 8.908e-5)])
def test_what_a_tunnel_leaves(mode, T, loss):
    request = Request(setting=f"-f 20:10 --mode {mode}", loss="10%")
    design = designer.evaluate("udpspeeder", request)
    assert (design.T, design.loss.value) == (T, pytest.approx(loss, rel=2e-4))


def test_a_tunnel_that_saves_bandwidth_can_be_saved_and_opened(tmp_path):
    request = Request(setting="-f 1:0 --mode 0 --timeout 80 -q 17", pps=200, payload=60, loss=0.005)
    design = designer.evaluate("udpspeeder", request)
    joined = 28 + 45 + 4 + 17 * (6 + 60)
    assert design.extra == pytest.approx(joined / (17 * (28 + 60)) - 1)
    design.save(tmp_path / "design.json")
    assert designer.load(tmp_path / "design.json").extra == design.extra < 0


@pytest.mark.thorough
def test_the_best_tunnel_within_a_bandwidth_cap():
    stream = {"bitrate": "10M", "loss": "1%", "latency": "40ms", "max_extra": "15%"}
    design = recommended(tool="udpspeeder", objective="loss", **stream)
    affordable = [
        (k, m) for k in range(1, 43) for m in range(9) if (k + m) / k * 1279 / 1228 <= 1.15
    ]
    least = min(0.01 * binom.sf(m - 1, k + m - 1, 0.01) for k, m in affordable)
    assert design.loss.value == pytest.approx(least)
    pasted = designer.evaluate("udpspeeder", Request(setting=design.setting, **stream))
    assert pasted.params == design.params


@pytest.mark.thorough
def test_the_percentage_that_game_streaming_needs():
    design = recommended(
        tool="sunshine", bitrate="50M", fps=60, payload=1392, loss="5%", max_frame_loss="1%"
    )
    # A frame has 75 packets. 10% gives 8 repairs, and 11% gives 9.
    assert binom.sf(8, 83, 0.05) > 0.01 > binom.sf(9, 84, 0.05)
    assert design.setting == "fec_percentage = 11"
    assert design.frame_loss.value == pytest.approx(binom.sf(9, 84, 0.05))


def test_a_sparse_stream_gets_copies():
    design = recommended(pps=1, payload=84, loss="5%", latency="100ms", scheme="block")
    assert (design.T, design.params["k"], design.params["m"]) == (0, 1, 2)
