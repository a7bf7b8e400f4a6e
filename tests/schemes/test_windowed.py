"""`recode` and `sliding`: sizes, codecs, recovery, words and the codes that they offer."""

import random
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import designer
from designer.channels.models import Iid
from designer.design.runner import Runner
from designer.plugins import registry
from designer.scheme import Budget, Code, Goal, Links, Traffic
from designer.scheme.linear import path_of
from designer.scheme.packet_scheme import schedules_of
from designer.scheme.properties import erasure_model
from designer.scheme.space import Space
from designer.support.errors import InputError

RECODE = {"k": 3, "n": 5, "window": 6}
SLIDING = {"k": 3, "m": 2, "window": 7, "relay": "recode"}
CODES = [
    ("recode", 1, RECODE),
    ("recode", 3, RECODE | {"relay_window": (4, 2)}),
    ("recode", 16, RECODE | {"relay_window": (3,) * 15}),
    ("sliding", 2, SLIDING | {"relay": "forward"}),
    ("sliding", 3, SLIDING | {"relay_window": (5, 3)}),
]


def started(name, hops, params, field=256):
    scheme, code = registry.find(name).for_field(field), Code(8, (0,) * hops, params)
    layout = Budget(1500, 7, fields=(field,)).fit(scheme.sizes(code))
    return scheme, code, Runner(scheme.codec(code, layout), schedules_of(scheme, code))


def run(runner, slots, loss, rng):
    erased = [rng.random(packets) < loss for packets in runner.packets_in(slots)]
    messages = [rng.bytes(7) for _ in range(slots)]
    return erased, messages, list(runner.run(messages, erased, slots))


@pytest.mark.parametrize("name", ["recode", "sliding"])
def test_the_quick_sizes_are_those_of_the_description(name):
    scheme, rng = registry.find(name), random.Random(0)
    for _ in range(200):
        space = Space(scheme, rng.randint(0, 40), (0,) * rng.randint(1, 5), True, True)
        code = space.draw(lambda _, values: rng.choice(values[:30]))
        if relays := code.params.get("relay_window"):
            shorter = tuple(rng.randint(min(1, window), window) for window in relays)
            code = code._replace(params={**code.params, "relay_window": shorter})
        assert scheme.sizes(code) == path_of(scheme, code).sizes, code


def test_the_header_lists_the_erasures_of_each_earlier_hop():
    # Hop h has (h - g) W + 1 bits for each earlier hop g.
    sizes = registry.find("recode").sizes(Code(11, (0,) * 4, {"k": 5, "n": 8, "window": 10}))
    assert sizes.header_bits == (0, 11, 21 + 11, 31 + 21 + 11)


@pytest.mark.thorough
@pytest.mark.parametrize("field", [16, 256])
@pytest.mark.parametrize(("name", "hops", "params"), CODES)
def test_the_codec_delivers_just_what_the_model_spares(name, hops, params, field):
    scheme, code, runner = started(name, hops, params, field)
    erased, messages, received = run(runner, 400, 0.12 + 0.2 / hops, np.random.default_rng(1))
    lost = erasure_model(scheme, code).lost(erased, 400)
    assert 0 < lost.sum() < len(lost)
    assert received[8:] == [None if gone else m for gone, m in zip(lost, messages, strict=False)]


@pytest.mark.thorough
@pytest.mark.parametrize("outage", [1.0, 0.7])
@pytest.mark.parametrize(("name", "hops", "params"), CODES)
def test_single_erasures_are_repaired_again_after_an_outage(name, hops, params, outage):
    _, code, runner = started(name, hops, params)
    rng = np.random.default_rng(2)
    assert None in run(runner, 300, outage, rng)[2][8:]
    _, messages, received = run(runner, 80, 0.0, rng)
    assert received[8:] == messages[:-8]
    erased = np.zeros((hops, 40), bool)
    erased[0, 5] = erased[-1, 20] = True
    messages = [rng.bytes(7) for _ in range(40)]
    assert list(runner.run(messages, runner.whole_slots(erased), 40))[8:] == messages[: -code.T]


@pytest.mark.thorough
@pytest.mark.parametrize(("name", "hops", "params"), [CODES[1], CODES[4]])
def test_the_state_stops_growing_on_a_path_that_loses_too_much(name, hops, params):
    _, _, runner = started(name, hops, params)
    rng = np.random.default_rng(3)
    run(runner, 500, 0.6, rng)
    tracemalloc.start()
    try:
        held = []
        for slots in (500, 5000):
            run(runner, slots, 0.6, rng)
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 10_000


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["recode", "sliding"])
@pytest.mark.parametrize(("T", "hops", "payload"), [(0, 1, None), (11, 2, 20), (500, 16, 1000)])
def test_the_series_fall_in_rate_and_keep_to_the_parameters(name, T, hops, payload):
    scheme, zeros = registry.find(name).for_field(256), (0,) * hops
    links, budget = Links([Iid(0.01)] * hops, T), Budget(1500, payload)
    goal = Goal(
        T=T, N=zeros, bursts=zeros, links=links, budget=budget, traffic=Traffic(), max_loss=1e-3
    )
    series = list(scheme.code_series(goal))
    assert series
    for codes in series:
        rates = [scheme.sizes(code).rate for code in codes]
        assert rates == sorted(set(rates), reverse=True)
        for code, rate in zip(codes, rates, strict=True):
            delay = T if rate < 1 else 0
            assert list(Space(scheme, delay, zeros, True, True, code.params).codes()) == [code]


def test_three_parameters_name_the_plain_code():
    params = {"k": 5, "n": 8, "window": 11}
    design = designer.evaluate("recode", designer.Request(T=11, max_bytes=200), params, loss=False)
    assert design.params["relay_window"] == (11,)
    assert (design.payload_bytes, design.packet_bytes) == (120, 194)


def test_a_window_past_the_limit_is_refused():
    with pytest.raises(InputError, match="window"):
        designer.evaluate("recode", designer.Request(T=11), {"k": 5, "n": 8, "window": 23})


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"T": 11, "max_bytes": 200}, 0.61),
        ({"T": 11, "max_loss": 1e-4}, 0.525),
        ({"T": 30, "max_loss": 1e-4}, 0.695),
        ({"T": 11, "hops": 1, "loss": "10%"}, 0.60),
        ({"T": 15, "loss": "5%,5%,5%"}, 0.66),
        ({"T": 20, "loss": "10%,10%,10%,10%"}, 0.56),
    ],
)
def test_recode_reaches_its_rates(options, least):
    design = designer.evaluate("recode", designer.Request(**options))
    assert design.effective_rate >= least
    assert design.loss.high <= options.get("max_loss", 1e-3)


def test_the_words_give_counts_and_times():
    traffic = Traffic(Fraction(1, 50))
    words = registry.find("recode").in_words(Code(8, (0, 0), RECODE), traffic)
    assert "3 pieces, and add 2 parity pieces" in words
    assert "last 120 ms" in words
    words = registry.find("sliding").in_words(Code(8, (0,), SLIDING), traffic)
    assert words.startswith("Send 2 repair packets for every 3 messages")
    assert "last 7 messages (140 ms)" in words
