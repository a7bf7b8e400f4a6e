"""Requests at the edges still get words that are true and can be acted on."""

from designer import Request
from designer.problem.resolved import resolve


def test_the_least_loss_with_repair_packets_has_a_stated_limit_on_bandwidth():
    stream = {"pps": 100, "latency": "100ms", "objective": "loss"}
    problem = resolve(Request(**stream))
    assert problem.budget.max_extra == 1.5
    assert any("--max-extra" in line for line in problem.assumptions.values())
    assert resolve(Request(**stream, max_extra="400%")).budget.max_extra == 4
    assert resolve(Request(**stream, min_rate=0.1)).budget.max_extra is None
    assert resolve(Request(T=10, objective="loss")).budget.max_extra is None


def words_of(result):
    return " ".join(result.out.split())


def test_a_vanishing_loss_is_not_printed_as_a_figure(cli):
    text = words_of(cli("evaluate block --T 10 --hops 1 --loss 2% -p k=11 -p m=198 -p depth=1"))
    assert "under 1e-20 of messages" in text
    assert "e-300" not in text


def test_a_tool_without_repairs_says_how_it_regroups_messages(cli):
    text = words_of(cli("evaluate udpspeeder --loss 10% --setting", "-f 20:0 --mode 0"))
    assert "loses all its messages" in text
    text = words_of(cli("evaluate udpspeeder --loss 10% --setting", "-f 20:0 --mode 1"))
    assert "No code is needed" not in text


def test_a_trace_with_too_few_bursts_gets_advice_to_record_more(cli, tmp_path):
    trace = tmp_path / "trace.txt"
    trace.write_text(("0\n" * 995 + "1\n" * 5) * 5)
    text = words_of(cli("recommend --T 10 --hops 1 --scheme forward --trace", trace))
    assert "Record for longer" in text


def test_no_code_for_the_least_loss_says_that_it_is_not_proven(cli):
    request = "--scheme sliding --T 10 --hops 1 --loss 1% --objective loss --max-extra 0.05%"
    text = words_of(cli(f"recommend {request}"))
    assert "none was found that loses less" in text
    assert "there may be a better one" in text


def test_a_negative_max_extra_is_told_the_true_range(cli):
    assert "from 0% to 100,000%" in cli("recommend --T 3 --max-extra -10%").err
