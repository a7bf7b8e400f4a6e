import numpy as np
import pytest

from designer.channels.models import GilbertElliott
from support import write_trace


@pytest.mark.thorough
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


@pytest.mark.thorough
def test_real_bytes_confirm_a_pick_on_the_wifi_traces(cli, tmp_path, real_traces):
    traces = real_traces / "wifi-70.bin", real_traces / "wifi-80.bin"
    assert_simulate_confirms_the_pick(cli, tmp_path, *traces, 360_010)


@pytest.mark.thorough
def test_real_bytes_confirm_a_pick_on_traces_of_unequal_length(cli, tmp_path):
    rng, channel = np.random.default_rng(0), GilbertElliott(0.01, 0.15)
    traces = [write_trace(tmp_path / str(n), next(channel.stream(n, rng))) for n in (9000, 4001)]
    assert_simulate_confirms_the_pick(cli, tmp_path, *traces, 9000)


@pytest.mark.thorough
def test_losing_nothing_on_bursty_hops_vouches_for_little(cli, tmp_path):
    path = tmp_path / "design.json"
    options = "--T 11 --N 3,3 --loss 0.01% --burst 10 --payload 8 --json --out"
    stated = cli(f"evaluate forward {options}", path).json["loss"]["value"]
    runs = (cli(f"simulate --json --messages 50000 --seed {seed}", path).json for seed in range(9))
    run = next(run for run in runs if run["lost"] == 0)
    assert 3.7 / 50_000 < stated < run["high"]
    assert run["frames"] is run["frame_loss"] is None


def test_real_bytes_confirm_repair_packets_and_frames(cli, tmp_path):
    path = tmp_path / "design.json"
    stream = "--bitrate 48k --fps 50 --payload 20 --loss 10% --burst 2 --T 8"
    stated = cli(f"evaluate block -p k=6 -p m=2 -p depth=1 {stream} --json --out", path).json
    run = cli("simulate --json --messages 12003", path).json
    assert (run["messages"], run["frames"], run["wrong"]) == (12_003, 2000, 0)
    assert run["low"] < stated["loss"]["value"] < run["high"]
    frames = run["frame_loss"]
    assert frames["value"] == run["frames_lost"] / 2000
    assert frames["low"] < stated["frame_loss"]["value"] < frames["high"] < 1.2 * frames["value"]
    assert "100 frames:" in cli("simulate --messages 600", path).out
