import dataclasses

import pytest

import designer
from designer import Request
from support import write_trace


@pytest.mark.parametrize(
    ("options", "binding"),
    [
        ({"T": 5, "max_loss": 1e-5, "min_rate": 0.3}, {"T", "max_loss", "min_rate"}),
        ({"T": 3, "N": "2,2"}, {"T", "N"}),
        ({"T": 8, "N": "2,2", "payload": 100, "max_bytes": 120}, {"T", "N", "max_bytes"}),
        ({"T": 8, "N": "2,2", "min_rate": 0.6, "max_field": 4}, {"min_rate", "max_field", "N"}),
        ({"T": 4, "N": "0,0", "survive_burst": "3,3"}, {"T", "survive_burst"}),
    ],
)
def test_every_suggestion_fits(options, binding):
    request = Request(**options)
    result = designer.recommend(request)
    assert result.best is None
    assert {name for found in result.suggestions for name in found.changes} == binding
    for found in result.suggestions:
        assert designer.recommend(dataclasses.replace(request, **found.changes)).best
        if "T" in found.changes:
            tighter = dataclasses.replace(request, T=found.changes["T"] - 1)
            assert designer.recommend(tighter).best is None


def test_a_target_below_the_floor_says_which_T_would_do():
    result = designer.recommend(Request(T=2, hops=1, loss=0.1, max_loss=2e-6))
    assert result.floor == pytest.approx(1e-3)
    assert "No code can reach" in result.obstacles[0]
    assert "T=5" in result.obstacles[0]  # 0.1 ** (T + 1)


def test_a_trace_too_short_for_the_target_is_called_so(tmp_path):
    trace = write_trace(tmp_path / "short.txt", [0] * 300)
    result = designer.recommend(Request(T=5, trace=trace))
    assert result.best is None
    assert "300 packets is too short" in result.obstacles[0]
    assert result.suggestions[0].changes == {"max_loss": 0.013}  # 3.69 / 300, rounded up
