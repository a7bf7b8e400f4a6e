"""What `recommend`, `evaluate` and the design file make of a round trip."""

import json
from itertools import product

import pytest

import designer
from designer import InputError, Request
from designer.output.commands import evaluate_command
from designer.problem.resolved import resolve
from designer.problem.way_back import on_path
from designer.scheme import Code

VIDEO = {"bitrate": "6M", "loss": "3%", "latency": "200ms", "rtt": "40ms"}
OUTAGES = VIDEO | {"burst": "30ms"}
VOICE = "--pps 50 --payload 80 --loss 5% --latency 250ms"


def best(**options):
    return designer.recommend(Request(**options), front=False).best


def text_of(outcome):
    return " ".join(outcome.out.split())


@pytest.fixture
def saved(tmp_path):
    best(scheme="resend", **VIDEO | {"payload": 100, "bitrate": "200k"}).save(tmp_path / "d.json")
    return tmp_path / "d.json"


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "most_extra"),
    [
        ("--bitrate 6M --loss 3% --burst 30ms --latency 200ms --rtt 40ms", 0.06),
        ("--bitrate 6M --loss 3% --latency 200ms --rtt 40ms --max-loss 1e-4", 0.06),
        (f"{VOICE} --burst 40ms --rtt 40ms", 0.34),
        ("--bitrate 2M --loss 5% --latency 400ms --rtt 200ms --max-loss 1e-4", 0.14),
        ("--bitrate 2M --loss 5%,8% --latency 150ms --rtt 20ms,30ms", 0.13),
    ],
)
def test_real_bytes_confirm_the_cost_and_the_loss(cli, tmp_path, options, most_extra):
    file = tmp_path / "design.json"
    design = cli(f"recommend --scheme resend {options} --json --out", file).json["best"]
    assert (design["repair"], design["loss"]["method"]) == ("resend", "exact")
    assert design["extra"] <= most_extra
    assert design["peak_bitrate"] > design["wire_bitrate"] > design["feedback_bitrate"] > 0
    run = cli("simulate --messages 40000 --json", file).json
    assert run["wrong"] == 0
    assert run["low"] <= design["loss"]["value"] <= run["high"]
    assert run["extra"] == pytest.approx(design["extra"], abs=0.015)
    assert cli("verify", file).status == 0


@pytest.mark.thorough
def test_the_answer_names_both_families(cli):
    said = text_of(cli("recommend --pps 50 --loss 5% --latency 120ms --ping 40ms"))
    assert "Use resend." in said
    assert "Resending wins. The best FEC found is" in said
    said = text_of(cli("recommend --pps 50 --loss 5% --latency 120ms --rtt 100ms"))
    assert "FEC wins: after the way there, no round trip fits" in said


@pytest.mark.thorough
def test_without_a_round_trip_the_pick_stays_one_way_and_one_line_says_what_it_might_save(cli):
    request = "recommend --pps 50 --loss 5% --latency 120ms"
    result = cli(f"{request} --json").json
    assert "resend" not in [*result["missing"], *(d["scheme"] for d in result["alternatives"])]
    assert result["best"]["peak_bitrate"] is None
    cheapest = best(pps=50, loss="5%", latency="2s", rtt="20ms", scheme="resend")
    assert f"only {cheapest.extra:.2%} extra (try --rtt)" in text_of(cli(request))
    assert "--rtt" not in cli(f"{request} --propagation 50ms").out


@pytest.mark.thorough
def test_half_of_the_round_trips_comes_off_the_budget():
    options = {"pps": 1000, "latency": "100ms", "rtt": "20ms", "hops": 3, "scheme": "resend"}
    assert best(**options).request["T"] == 70
    assert best(**options, propagation="5ms").request["T"] == 95


@pytest.mark.thorough
@pytest.mark.parametrize(("T", "max_loss"), [(6, 2e-3), (9, 3e-4), (13, 1e-5)])
def test_no_small_code_is_one_percent_better_than_the_pick(T, max_loss):
    pick = best(scheme="resend", T=T, pps=100, rtt="40ms", loss="10%", max_loss=max_loss)
    problem = resolve(Request(T=T, pps=100, rtt="40ms", loss="10%"))
    scheme = on_path(designer.schemes()["resend"], problem.as_dict(), problem.channels)
    groups = [(1, 0), *product(range(2, 9), (0, 5, 10, 15, 20))]
    rates = []
    for every, copies, age, (group, spares) in product((1, 2), (1, 2, 3), range(3, T, 2), groups):
        params = {"every": every, "copies": (copies,), "copies_from": (age,)}
        code = Code(T, (0,), params | {"group": group, "spares": spares})
        if scheme.exact_loss(code, problem.links) <= max_loss:
            rates.append(problem.budget.fit(scheme.sizes(code)).effective_rate)
    assert max(rates) < 1.01 * pick.effective_rate


def test_lost_reports_cost_messages():
    def loss(**more):
        params = {"copies": 1, "copies_from": 0, "group": 1, "every": 5}
        return designer.evaluate("resend", Request(**VIDEO | more), params).loss.value

    assert loss(return_loss=0) < loss() == loss(return_loss="3%") < loss(return_loss="50%") / 100


def test_a_link_rate_makes_repeats_queue():
    free = best(scheme="resend", **OUTAGES, max_loss=0.01)
    queued = best(scheme="resend", **OUTAGES, max_loss=0.01, link_rate="8M")
    assert queued.peak_bitrate <= 8e6 < free.peak_bitrate
    assert queued.loss.low > free.loss.value


@pytest.mark.thorough
def test_a_link_rate_bounds_fec_too_and_is_named_in_the_advice():
    options = {"bitrate": "1M", "loss": "5%", "latency": "100ms", "scheme": "block"}
    needed = best(**options).wire_bitrate
    assert best(**options, link_rate=round(needed) + 1).wire_bitrate == needed
    result = designer.recommend(Request(**options, link_rate="1.1M"), front=False)
    assert result.best is None
    assert "--link-rate 1.1M" in result.missing["block"]
    [faster] = [found for found in result.suggestions if "link_rate" in found.changes]
    assert best(**options | faster.changes).wire_bitrate == needed


@pytest.mark.thorough
def test_frames_and_traces(tmp_path):
    framed = best(scheme="resend", **VIDEO | {"latency": "110ms"}, fps=25, max_frame_loss=0.05)
    assert framed.loss.value < framed.frame_loss.value <= 25 * framed.loss.high
    # One outage of 10 slots in 100, and T = 11: a report of slot 10 is answered in slot 14.
    (tmp_path / "log").write_text(("0\n" * 40 + "1\n" * 10 + "0\n" * 50) * 100)
    request = Request(T=11, pps=100, rtt="40ms", channel=f"trace:{tmp_path / 'log'}")
    design = designer.evaluate("resend", request, {"every": 1, "copies": 1, "group": 1})
    assert (design.loss.value, design.loss.method) == (pytest.approx(0.03), "replayed")
    assert design.n[0] / design.k == pytest.approx(1.07)


@pytest.mark.thorough
def test_a_rare_loss_without_a_formula_is_never_understated():
    exact = best(scheme="resend", **VIDEO).loss.value
    queued = best(scheme="resend", **VIDEO, link_rate="1G").loss
    assert exact < queued.value == queued.high < 1e-3
    framed = best(scheme="resend", **VIDEO, fps=25)
    assert framed.frame_loss.high == pytest.approx(25 * exact)


@pytest.mark.thorough
def test_sixteen_hops():
    design = best(scheme="resend", pps=100, hops=16, loss="2%", rtt="10ms", latency="150ms")
    assert design.loss.value < 1e-3
    assert max(design.n) / design.k < 1.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"T": 11, "rtt": "40ms"}, "--rtt is a time, so it needs the packet rate"),
        ({"pps": 50, "T": 9, "scheme": "resend"}, "resend needs the round trip"),
        ({"pps": 50, "T": 9, "repair": "resend"}, "--repair resend needs the round trip"),
        ({"pps": 50, "T": 9, "return_loss": "1%"}, "--return-loss needs the round trip"),
        ({"T": 9, "tool": "rist"}, "rist needs the packet rate"),
        (VIDEO | {"rtt": "500ms"}, "half of --rtt alone is longer"),
        (VIDEO | {"rtt": "4ms,5ms", "hops": 3}, "number of hops is unclear"),
        (VIDEO | {"rtt": "0ms"}, "longer than 0"),
        (VIDEO | {"rtt": "100s", "propagation": "1ms"}, "the limit is 50,000"),
        (VIDEO | {"link_rate": "6M"}, "the stream alone takes 6,140,000 bit/s"),
        (VIDEO | {"repair": "resend", "scheme": "block"}, "leaves out block"),
        ({"T": 9, "link_rate": "6M"}, "--link-rate needs the packet rate"),
    ],
)
def test_an_unclear_request_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        designer.recommend(Request(**options))


def test_the_file_loads_in_each_format(cli, saved):
    assert json.loads(saved.read_text())["format_version"] == 3
    toml = saved.with_suffix(".toml")
    assert cli("export --format toml", saved, "--out", toml).status == 0
    assert designer.load(toml).to_dict() == designer.load(saved).to_dict()
    assert "Peak after a loss" in cli("export --format markdown", saved).out


@pytest.mark.parametrize("command", ["export --format c", "export --vectors"])
def test_what_has_no_way_back_says_so(cli, saved, command):
    outcome = cli(command, saved)
    assert outcome.status == 2
    assert "has no way back" in outcome.err


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("request.rtt", None),
        ("request.rtt", ["soon"]),
        ("request.rtt", ["80ms"]),
        ("request.link_rate", "fast"),
        ("request.payload", None),
        ("repair", "packets"),
        ("scheme", "block"),
        ("format_version", 2),
        ("feedback_bitrate", 1.0),
        ("peak_bitrate", None),
        ("longest_burst", [400]),
        ("n", [10**9 + 5]),
        ("k", 7),
    ],
)
def test_a_false_file_is_refused(saved, place, value):
    content = part = json.loads(saved.read_text())
    *above, key = place.split(".")
    for name in above:
        part = part[name]
    part[key] = value
    saved.write_text(json.dumps(content))
    with pytest.raises(InputError, match="is inconsistent"):
        designer.load(saved)


def test_verify_finds_a_cost_that_is_not_that_of_the_path(cli, saved):
    saved.write_text(saved.read_text().replace("iid:3%", "iid:6%"))
    checks = cli("verify --json", saved).json["checks"]
    assert {check["name"] for check in checks if not check["passed"]} == {"bandwidth", "loss"}


def test_the_printed_command_gives_the_same_design(cli):
    design = best(scheme="resend", **VIDEO, return_loss="10%", max_loss=1e-9)
    again = cli(" ".join(evaluate_command(design)).removeprefix("designer "), "--json").json
    assert again == design.to_dict()
