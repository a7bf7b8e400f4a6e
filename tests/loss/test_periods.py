"""A code that repeats after several slots is judged at every point of its period."""

from dataclasses import replace

import numpy as np
import pytest

from designer.channels.models import GilbertElliott, Iid, Trace
from designer.loss import bursts
from designer.loss.model import ErasureModel
from designer.loss.period import find_period
from designer.loss.replay import replayed_loss
from designer.loss.simulate import simulated_loss
from designer.scheme import Code, Scheme, Sizes
from designer.scheme.properties import longest_bursts, period_of, survives
from known_codes import block_losses, blocks_in_slots, repair_blocks
from support import model_of


class Blocks(Scheme):
    """Blocks of 6 + 3 slots, with no period declared. A burst of 4 is lost at 6 of 9 starts."""

    name = "blocks"

    def sizes(self, code):
        return Sizes(6, (9,), (0,), 16)

    def lost(self, code, erased):
        return blocks_in_slots(6, 3)(erased)


class Wandering(Blocks):
    """Survives everything but an erasure in a slot whose number is a square."""

    def lost(self, code, erased):
        slots = np.arange(erased.shape[1] - code.T)
        return erased[0, slots] & (np.sqrt(slots) % 1 == 0) & (slots > 100)


@pytest.mark.parametrize(("k", "m"), [(1, 1), (6, 3), (7, 6), (100, 5), (250, 50)])
def test_the_period_of_a_block_code_is_found(k, m):
    assert find_period(blocks_in_slots(k, m)) == k + m


def test_a_code_that_never_changes_has_period_1():
    assert find_period(model_of("subset", 11, (2, 4), j=1)) == 1


def test_a_rare_weak_slot_is_found():
    def lost(erased):
        slots = np.arange(erased.shape[1] - 3)
        return erased[0, slots] & (slots % 200 == 7)

    assert find_period(ErasureModel.of_slots(lost, 3, hops=1)) == 200


def test_a_burst_must_be_corrected_at_every_start():
    code = Code(8, (0,), {})
    assert period_of(Blocks(), code) == 9
    assert longest_bursts(Blocks(), code) == (3,)
    assert [survives(Blocks(), code, [length]) for length in (3, 4)] == [True, False]


def test_without_a_period_no_burst_is_claimed():
    code = Code(8, (0,), {})
    assert period_of(Wandering(), code) is None
    assert longest_bursts(Wandering(), code) == (0,)
    assert not survives(Wandering(), code, [1])


@pytest.mark.parametrize(("k", "m"), [(1, 4), (5, 2), (200, 37)])
def test_bursts_count_packets(k, m):
    assert bursts.longest_corrected(repair_blocks(k, m), 0, known=0) == m


def test_bursts_on_two_hops_add_up_at_their_worst_places():
    model = repair_blocks(5, 3, hops=2)
    assert [bursts.corrects(model, pair) for pair in ((1, 2), (2, 2), (0, 3))] == [1, 0, 1]


def test_a_shorter_burst_that_fails_caps_the_claim():
    def lost(erased):
        padded = np.concatenate([[False], erased[0]])
        return (~padded[:-3] & padded[1:-2] & padded[2:-1] & ~padded[3:])[: erased.shape[1] - 9]

    assert bursts.longest_corrected(ErasureModel.of_slots(lost, 9, 1, period=1), 0, known=0) == 1


@pytest.mark.parametrize("period", [64, None])
@pytest.mark.parametrize("p", [1e-4, 0.3])
def test_sampling_meets_every_point_of_the_period_alike(period, p):
    def lost(erased):
        slots = np.arange(erased.shape[1] - 1)
        return erased[0, :-1] & erased[0, 1:] & (slots % 64 < 5)

    model = ErasureModel.of_slots(lost, 1, 1, period)
    loss = simulated_loss(model, [1], [Iid(p)], np.random.default_rng(0))
    assert loss.value == pytest.approx(p**2 * 5 / 64, rel=0.08)


def test_a_rare_loss_of_a_code_with_no_declared_period():
    channel = GilbertElliott(1e-6, 0.4)
    loss = simulated_loss(blocks_in_slots(6, 3, None), [0], [channel], np.random.default_rng(0))
    assert loss.value == pytest.approx(block_losses(channel, [1] * 9, 9, 3)[0], rel=0.08)


def test_a_trace_in_step_with_the_code_does_not_flatter_it():
    # Every burst of 4 falls across two blocks, but only because the replay starts in slot 0.
    trace = Trace(np.isin(np.arange(90_000) % 90, (7, 8, 9, 10)), "in step")
    model = blocks_in_slots(6, 3)
    loss = replayed_loss(model, [trace], None)
    assert loss.value == 0
    assert loss.high >= 4 / 90 * 6 / 9
    assert replayed_loss(replace(model, period=1), [trace], None).high < 1e-3
