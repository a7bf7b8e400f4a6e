"""`verify` for a design that resends: its codec against its model, and its stated bandwidth."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Iid
from designer.design.record import Design, parts, resend_bitrates
from designer.loss.draw import draw_erasures
from designer.problem.stored_path import channels_like
from designer.problem.way_back import on_path
from designer.resend.runner import ResendStream
from designer.resend.sampling import SampledPath
from designer.scheme import Code, Layout, ResendScheme
from designer.support.arrays import Mask
from designer.support.errors import InputError, cause_of
from designer.support.files import FilePath
from designer.verify.verdict import Check

_HEAVY_LOSS = 0.3
_LEAST_SLOTS = 2000
_BURST_STARTS = 4
_SAMPLING_ERROR = 0.02
"""Between two seeded runs, should NumPy's random numbers change from one version to another."""


def resend_checks(
    design: Design, bursts: Sequence[int] | None, seed: int, path: FilePath | None
) -> Iterator[Check]:
    """All but the checks of the file and of the loss. Traces are looked for around `path`."""
    scheme, code, layout = parts(design)
    assert isinstance(scheme, ResendScheme)
    fault = disagreement(scheme, code, layout, seed)
    agreed = (
        "under heavy loss of packets and reports, scattered and in outages, the codec sent the "
        "same packets and lost the same messages as the loss model, and gave no wrong bytes"
    )
    yield Check("model", not fault, fault or agreed)
    hops = range(len(code.N))
    lone = [[length * (h == hop) for h in hops] for hop, length in enumerate(design.longest_burst)]
    for lengths in filter(any, [*lone, bursts or ()]):
        survived = _survives(scheme, code, layout, lengths)
        outcome = "cost no message" if survived else "lost a message"
        yield Check("bursts", survived, f"outages of {list(lengths)} slots, by hop, {outcome}")
    yield _bandwidth(design, scheme, code, layout, path)


def disagreement(scheme: ResendScheme, code: Code, layout: Layout, seed: int) -> str | None:
    """How the codec and the erasure model differ under heavy loss, if they do."""
    rng, slots = np.random.default_rng(seed), _LEAST_SLOTS + 3 * code.T
    outages = GilbertElliott.from_bursts(_HEAVY_LOSS, 1 + code.T / 4)
    channel: Channel
    for channel in Iid(_HEAVY_LOSS), outages:
        sampled = scheme.sampled_on(code, [channel] * len(code.N))
        erased = draw_erasures(sampled.channels, sampled.schedules, slots, rng)
        stream = _stream(scheme, code, layout, sampled, erased)
        failed = stream.run(slots)[1]
        lost, sent = sampled.run(erased, slots)
        if stream.wrong:
            return f"the codec gave {stream.wrong:,} messages with wrong bytes"
        if differing := np.flatnonzero(failed != lost[: len(failed)]).tolist():
            return f"the codec and the loss model differ on message {differing[0]:,}"
        for index, (seen, packets) in enumerate(zip(stream.sent, sent, strict=True)):
            stated = packets.sum(), packets.sum() * layout.emitted_bytes(index)
            if seen != stated:
                return (
                    f"hop {index + 1} got {seen[0]:,} packets of {seen[1]:,} bytes from the "
                    f"codec, but {stated[0]:,} of {stated[1]:,} from the loss model"
                )
    return None


def _stream(
    scheme: ResendScheme, code: Code, layout: Layout, sampled: SampledPath, erased: Sequence[Mask]
) -> ResendStream:
    rows = [cycle([row]) for row in erased]
    return ResendStream(scheme.codec(code, layout), sampled, rows, code.T, layout.payload_bytes)


def _survives(scheme: ResendScheme, code: Code, layout: Layout, lengths: Sequence[int]) -> bool:
    """Each hop's outage begins as the one before it ends, at a few places among the timers."""
    outages = [GilbertElliott(0.0, 1.0)] * len(lengths)
    sampled = SampledPath(scheme.rules(code), outages, None)
    period = scheme.code_period(code)
    for start in sorted({period * place // _BURST_STARTS for place in range(_BURST_STARTS)}):
        erased = np.zeros((len(lengths), start + sum(lengths) + 2 * code.T + 2), bool)
        for hop, length in enumerate(lengths):
            erased[hop, start + sum(lengths[:hop]) :][:length] = True
        if _stream(scheme, code, layout, sampled, list(erased)).run(erased.shape[1])[1].any():
            return False
    return True


def _bandwidth(
    design: Design, stated: ResendScheme, code: Code, layout: Layout, path: FilePath | None
) -> Check:
    try:
        scheme = on_path(stated, design.request, channels_like(design.request, {}, path))
    except InputError as error:
        cause = cause_of(error)
        return Check("bandwidth", True, f"not checked: {cause}", checked=False)
    assert isinstance(scheme, ResendScheme)
    means = max(stated.mean_packets(code)), max(scheme.mean_packets(code))
    peaks = design.peak_bitrate or 0.0, resend_bitrates(scheme, code, layout)["peak_bitrate"]
    by_hop = zip(stated.mean_packets(code), scheme.mean_packets(code), strict=True)
    agree = math.isclose(*peaks, rel_tol=10 * _SAMPLING_ERROR) and all(
        math.isclose(said - 1, found - 1, rel_tol=_SAMPLING_ERROR, abs_tol=1e-6)
        for said, found in by_hop
    )
    detail = (
        f"stated {means[0]:.4f} packets a message and a peak of {peaks[0]:,.0f} bit/s, "
        f"{'and' if agree else 'but'} the model gives {means[1]:.4f} and {peaks[1]:,.0f}"
    )
    return Check("bandwidth", agree, detail)
