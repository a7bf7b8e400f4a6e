"""From a scheme's hooks to a loss, and what happens to a plugin that answers nonsense."""

import json
from dataclasses import replace

import numpy as np
import pytest

import designer
from designer.channels.models import GilbertElliott, Iid, Trace
from designer.loss.draw import draw_erasures, erasure_stream
from designer.problem.resolved import resolve
from designer.scheme import Code, PacketScheme, PacketSizes, Schedule, Scheme, Sizes, properties
from designer.search.measure import CONFIRM, certain_loss, identity, measure
from known_codes import block_losses, repair_blocks
from support import write_trace

CODE = Code(3, (0,), {})


class FourAndTwo(PacketScheme):
    name = "four-and-two"

    def sizes(self, code):
        return PacketSizes(4, (6,), (0,), 16)

    def schedules(self, code):
        return [Schedule((1, 1, 1, 3))]

    def lost_packets(self, code, erased, slots):
        return repair_blocks(4, 2).lost(erased, slots)


class Bare(Scheme):
    name = "bare"
    loss_fields = (256, 16)

    def sizes(self, code):
        return Sizes(1, (1,) * len(code.N), (0,) * len(code.N), 2)

    def lost(self, code, erased):
        return erased.any(axis=0)[: erased.shape[1] - code.T]


def problem_with(frame=None, **options):
    problem = resolve(designer.Request(T=3, **options))
    return replace(problem, traffic=replace(problem.traffic, frame=frame))


def answering(**answers):
    hooks = {name: lambda *_, answer=answer: answer for name, answer in answers.items()}
    return type("Faulty", (FourAndTwo,), hooks)()


@pytest.mark.parametrize("frames", [False, True])
@pytest.mark.parametrize(("spec", "weights"), [("ge", [1] * 6), ("ge-slots", [1, 1, 1, 3])])
def test_a_channel_acts_on_packets_or_on_slots(spec, weights, frames):
    problem = problem_with(4, hops=1, channel=f"{spec}:1%,60%")
    loss = measure(FourAndTwo(), CODE, problem, frames=frames)
    truth = block_losses(problem.channels[0], weights, 4, 2)[frames]
    assert (loss.method, loss.value) == ("simulated", pytest.approx(truth, rel=0.08))


def test_a_trace_erases_whole_slots(tmp_path):
    # Slots 1 and 2 are repaired. Slot 7 takes its block's repairs along, so 4 and 7 are lost.
    trace = write_trace(tmp_path / "trace.txt", np.isin(np.arange(400), (1, 2, 4, 7)))
    problem = problem_with(8, hops=1, trace=trace)
    assert measure(FourAndTwo(), CODE, problem).value == pytest.approx(2 / 400)
    assert measure(FourAndTwo(), CODE, problem, frames=True).value == pytest.approx(1 / 50)


def test_a_formula_for_frames_comes_first():
    scheme, problem = answering(exact_loss=0.25, exact_frame_loss=0.5), problem_with(4, hops=1)
    assert [measure(scheme, CODE, problem, frames=f).value for f in (False, True)] == [0.25, 0.5]
    assert certain_loss(answering(exact_loss=0.25), CODE, problem, frames=True) is None


def test_no_code_at_all_loses_exactly_what_the_path_does():
    problem, code = problem_with(5, loss="1%,2%"), Code(3, (0, 0), {})
    loss, frame_loss = (measure(Bare(), code, problem, frames=f) for f in (False, True))
    assert (loss.method, loss.value) == ("exact", pytest.approx(1 - 0.99 * 0.98))
    assert (frame_loss.method, frame_loss.value) == ("exact", pytest.approx(1 - 0.9702**5))


def test_a_measurement_is_named_by_its_field_and_frames_only_where_they_are_set():
    assert identity(Bare(), CODE, CONFIRM) == '["bare", 3, [0], {}, "confirm"]'
    named = identity(Bare().for_field(16), CODE, CONFIRM, frames=True)
    assert json.loads(named)[5:] == [16, "frames"]


def test_stretches_of_erasures_keep_to_the_schedule():
    schedule, trace = Schedule((1, 0, 4)), Trace(np.arange(7) == 2, "")
    channels, rng = [trace, GilbertElliott(1.0, 1.0)], np.random.default_rng(0)
    stream = erasure_stream(channels, [schedule] * 2, 4, rng)
    by_slot, by_packet = map(np.concatenate, zip(*(next(stream) for _ in range(6)), strict=True))
    assert by_slot.tolist() == (schedule.slot_of_packets(24) % 7 == 2).tolist()
    assert len(by_packet) == 40
    assert (by_packet[1:] != by_packet[:-1]).all()  # this chain changes state with every packet
    assert len(draw_erasures([Iid(0.5)], [schedule], 2, rng)[0]) == 1


@pytest.mark.parametrize(
    ("hook", "answer"),
    [
        ("sizes", Sizes(4, (6,), (0,), 16)),
        ("sizes", None),
        ("sizes", PacketSizes(4, (6,), (0,), 16, own_header_bits=(-1,))),
        ("sizes", PacketSizes(4, (6,), (0.5,), 16)),
        ("schedules", []),
        ("schedules", [Schedule((1, 1, 1, 4))]),
        ("lost_packets", [False]),
        ("code_period", 0),
        ("exact_loss", float("nan")),
        ("exact_loss", "small"),
    ],
)
def test_a_bad_answer_names_its_hook(hook, answer):
    with pytest.raises(designer.PluginError, match=f"`{hook}`"):
        measure(answering(**{hook: answer}), CODE, problem_with(hops=1))


@pytest.mark.parametrize("hook", ["loss_lower_bound", "screening_loss", "exact_block_loss"])
@pytest.mark.parametrize("answer", [-0.1, 1.5, float("nan"), "0"])
def test_a_bound_or_an_estimate_must_be_a_share(hook, answer):
    with pytest.raises(designer.PluginError, match=f"`{hook}` must lie between 0 and 1"):
        getattr(properties, hook)(answering(**{hook: answer}), CODE, problem_with(hops=1).links)
