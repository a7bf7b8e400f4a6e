"""What `evaluate` says of parameters that are out of range, or left open."""

import pytest


@pytest.mark.parametrize(
    ("parameters", "words"),
    [("-p k=0", "k takes 1 to"), ("-p k=4 -p m=2 -p depth=0", "depth takes 1 to")],
)
def test_a_value_out_of_range_gets_the_range(cli, parameters, words):
    outcome = cli(f"evaluate block --T 20 --hops 1 {parameters}")
    assert outcome.status == 2
    assert words in outcome.err


def test_a_delay_past_the_schemes_longest_gets_that_one(cli):
    assert "no code for T=45. Give --T 32 or less" in cli("evaluate burst --T 45").err
    assert cli("evaluate burst --T 32 --N 2 --no-loss").status == 0


@pytest.mark.parametrize(("window", "is_said"), [("", True), ("-p window=4", False)])
def test_a_choice_by_size_alone_is_said(cli, window, is_said):
    design = cli(f"evaluate recode --T 6 --hops 1 -p k=3 -p n=5 {window} --no-loss")
    assert ("by size alone" in " ".join(design.out.split())) == is_said
