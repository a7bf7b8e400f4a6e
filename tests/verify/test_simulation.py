import numpy as np
import pytest

from designer.channels.models import GilbertElliott
from support import write_trace


def test_real_bytes_confirm_an_exact_loss(cli, tmp_path):
    path = tmp_path / "design.json"
    stated = cli("evaluate symbol-wise --T 6 --N 1,2 --burst 2 --payload 8 --json --out", path).json
    run = cli("simulate --json --messages 40000", path).json
    assert (run["messages"], run["wrong"]) == (40_000, 0)
    assert run["low"] < stated["loss"]["value"] < run["high"] < 1.2 * run["lost"] / 40_000


def assert_simulate_confirms_the_pick(cli, folder, first, second, packets):
    budget = "--latency 150ms --interval 10ms --propagation 40ms --payload 160 --min-rate 0.3"
    path = folder / "design.json"
    traces = "--trace", first, "--trace", second
    best = cli(f"recommend {budget} --objective loss --json --out", path, *traces).json["best"]
    run = cli("simulate --json", path).json
    assert (run["messages"], run["wrong"]) == (packets, 0)
    assert run["lost"] / packets == pytest.approx(best["loss"]["value"], rel=1e-9)
    assert run["lost"] > 0


def test_real_bytes_confirm_a_pick_on_the_wifi_traces(cli, tmp_path, real_traces):
    traces = real_traces / "wifi-70.bin", real_traces / "wifi-80.bin"
    assert_simulate_confirms_the_pick(cli, tmp_path, *traces, 360_010)


def test_real_bytes_confirm_a_pick_on_traces_of_unequal_length(cli, tmp_path):
    rng, channel = np.random.default_rng(0), GilbertElliott(0.01, 0.15)
    traces = [write_trace(tmp_path / str(n), next(channel.stream(n, rng))) for n in (9000, 4001)]
    assert_simulate_confirms_the_pick(cli, tmp_path, *traces, 9000)
