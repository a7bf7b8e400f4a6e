"""Questions about one code that any scheme can answer, through its hooks or its erasure model.

Whatever a plugin returns is checked here, and `PluginError` says what is wrong with it.
"""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from weakref import WeakKeyDictionary

import numpy as np

from designer.loss import bursts
from designer.loss.links import Links
from designer.loss.model import ErasureModel, Erasures
from designer.loss.period import find_period
from designer.packets.schedule import Schedule
from designer.packets.sizing import PacketSizes, Sizes
from designer.scheme.contract import Scheme
from designer.scheme.packet_scheme import PacketScheme, SeparateRepairs, schedules_of
from designer.scheme.values import Code
from designer.support.arrays import Mask
from designer.support.errors import PluginError
from designer.support.work import count_work

# A sum of chances may pass 1 by this much through rounding alone.
_ROUNDING = 1e-9
_found_periods: WeakKeyDictionary[type[Scheme], dict[str, int | None]] = WeakKeyDictionary()


def checked_sizes(scheme: Scheme, code: Code) -> Sizes:
    """The scheme's `sizes`: of the right kind, with an n >= k >= 1 and a header for each hop."""
    sizes = scheme.sizes(code)
    in_packets = isinstance(scheme, SeparateRepairs)
    if not isinstance(sizes, Sizes) or isinstance(sizes, PacketSizes) != in_packets:
        kind = "PacketSizes" if in_packets else "Sizes"
        raise PluginError(f"`sizes` must give `{kind}`, not {type(sizes).__name__}")
    own_headers = sizes.own_header_bits if isinstance(sizes, PacketSizes) else sizes.header_bits
    if not (
        len(sizes.n) == len(sizes.header_bits) == len(own_headers) == len(code.N)
        and 1 <= sizes.k <= min(sizes.n)
        and min(*sizes.header_bits, *own_headers) >= 0
    ):
        raise PluginError(f"`sizes` needs an n >= k >= 1 and a header for each hop, not {sizes}")
    counts = (sizes.k, sizes.min_field_size, *sizes.n, *sizes.header_bits, *own_headers)
    if not isinstance(sum(counts), int) and any(count % 1 for count in counts):
        raise PluginError(f"`sizes` must be whole numbers, not {sizes}")
    return sizes


def checked_schedules(scheme: Scheme, code: Code) -> tuple[Schedule, ...]:
    """Each hop's schedule, for a scheme of either kind. None sends more than `sizes` pays for."""
    schedules = tuple(schedules_of(scheme, code))
    if not isinstance(scheme, PacketScheme):
        return schedules
    if len(schedules) != len(code.N) or not all(isinstance(s, Schedule) for s in schedules):
        raise PluginError(f"`schedules` must give a `Schedule` for each of {len(code.N)} hops")
    sizes = checked_sizes(scheme, code)
    assert isinstance(sizes, PacketSizes)
    for schedule, n in zip(schedules, sizes.n, strict=True):
        packets = sum(schedule.counts)
        if not isinstance(packets, Integral) or min(schedule.counts, default=-1) < 0:
            raise PluginError("a `Schedule` needs a whole number of packets for each slot")
        if packets * sizes.messages != n * schedule.period:
            raise PluginError(
                f"`schedules` sends {packets} packets in {schedule.period} slots, "
                f"but `sizes` has {n} for {sizes.messages} messages"
            )
    return schedules


def exact_loss(scheme: Scheme, code: Code, links: Links) -> float | None:
    """The scheme's formula for the share of messages lost on these `links`, if it has one."""
    return _optional_share(scheme.exact_loss(code, links), "exact_loss")


def exact_frame_loss(scheme: Scheme, code: Code, links: Links, frame: int) -> float | None:
    """The same for frames of `frame` messages."""
    return _optional_share(scheme.exact_frame_loss(code, links, frame), "exact_frame_loss")


def exact_block_loss(scheme: Scheme, code: Code, links: Links) -> float | None:
    """The same for the blocks of a code with repair packets."""
    if not isinstance(scheme, PacketScheme):
        return None
    return _optional_share(scheme.exact_block_loss(code, links), "exact_block_loss")


def screening_loss(scheme: Scheme, code: Code, links: Links) -> float | None:
    """The scheme's quick estimate of the loss on these `links`, if it has one."""
    return _optional_share(scheme.screening_loss(code, links), "screening_loss")


def loss_lower_bound(scheme: Scheme, code: Code, links: Links) -> float:
    """The scheme's lower bound on the loss on these `links`."""
    return _share(scheme.loss_lower_bound(code, links), "loss_lower_bound")


def rate_upper_bound(scheme: Scheme, code: Code) -> float:
    """The scheme's upper bound on the rate of a code whose tuned parameter is still open."""
    bound = scheme.rate_upper_bound(code)
    if not isinstance(bound, Real) or not float(bound) >= 0:
        raise PluginError(f"`rate_upper_bound` must give a rate, not {bound!r}")
    return float(bound)


def erasure_model(scheme: Scheme, code: Code, *, with_rough: bool = False) -> ErasureModel:
    """The scheme's model, with each answer checked. Its `period` is the declared one, or None.

    With `with_rough` it also carries the scheme's quick model of this code, if there is one.
    """

    def checked(hook: str, answer: object, slots: int) -> Mask:
        mask, due = np.asarray(answer, bool), max(0, slots - code.T)
        if mask.shape != (due,):
            raise PluginError(f"`{hook}` must give {due} entries (slots - T), not {mask.shape}")
        return mask

    def count(erased: Erasures, slots: int) -> None:
        count_work(150 + 0.002 * (slots + sum(map(len, erased))))  # drawing the erasures included

    def lost(erased: Erasures, slots: int) -> Mask:
        count(erased, slots)
        if isinstance(scheme, PacketScheme):
            return checked("lost_packets", scheme.lost_packets(code, list(erased), slots), slots)
        return checked("lost", scheme.lost(code, np.asarray(erased)), slots)

    def rough(erased: Erasures, slots: int) -> Mask:
        count(erased, slots)
        answer = scheme.rough_lost(code, list(erased), slots)
        return lost(erased, slots) if answer is None else checked("rough_lost", answer, slots)

    schedules, period = checked_schedules(scheme, code), scheme.code_period(code)
    if period is not None:
        if not isinstance(period, Integral) or period < 1:
            raise PluginError(f"`code_period` must give a number of slots or None, not {period!r}")
        period = math.lcm(period, *(schedule.period for schedule in schedules))
    if with_rough:
        clean = [np.zeros(schedule.packets_in(code.T + 1), bool) for schedule in schedules]
        with_rough = scheme.rough_lost(code, clean, code.T + 1) is not None
    return ErasureModel(lost, code.T, schedules, period, rough=rough if with_rough else None)


def period_of(scheme: Scheme, code: Code) -> int | None:
    """The slots after which the code repeats: declared, or else found by probing its model.

    None if it has no period that could be found.
    """
    return model_with_period(scheme, code).period


def model_with_period(scheme: Scheme, code: Code) -> ErasureModel:
    """`erasure_model`, probed for its period if the scheme declares none."""
    model = erasure_model(scheme, code)
    if model.period is not None:
        return model
    found = _found_periods.setdefault(type(scheme), {})
    key = json.dumps([vars(scheme), code.T, code.N, dict(code.params)], default=repr)
    if key not in found:
        found[key] = find_period(model)
    period = found[key]
    return replace(model, period=period and math.lcm(period, *(s.period for s in model.schedules)))


def survives(scheme: Scheme, code: Code, lengths: Sequence[int]) -> bool:
    """Whether one burst on each hop, of these `lengths` in packets, is corrected wherever it lies.

    False also where that could not be shown.
    """
    if all(length <= tolerated for length, tolerated in zip(lengths, code.N, strict=True)):
        return True
    verdict = _declared_survival(scheme, code, lengths)
    if verdict is not None:
        return verdict
    # One start that fails settles it, and spares the search for a period.
    if bursts.fails_at_once(erasure_model(scheme, code), lengths):
        return False
    return bursts.corrects(model_with_period(scheme, code), lengths)


def longest_bursts(scheme: Scheme, code: Code) -> tuple[int, ...]:
    """For each hop, the longest burst shown to be always corrected while the others are clean."""
    model = erasure_model(scheme, code)

    def longest(hop: int) -> int:
        def alone(length: int) -> list[int]:
            return [length * (other == hop) for other in range(model.hops)]

        known, most = code.N[hop], bursts.longest_possible(model, hop)
        if known >= most:
            return most
        if _declared_survival(scheme, code, alone(known + 1)) is None:
            if bursts.fails_at_once(model, alone(known + 1)):
                return known
            return bursts.longest_corrected(model_with_period(scheme, code), hop, known)
        return bursts.last_passing(known, most, lambda n: survives(scheme, code, alone(n)))

    return tuple(map(longest, range(model.hops)))


def _declared_survival(scheme: Scheme, code: Code, lengths: Sequence[int]) -> bool | None:
    verdict = scheme.survives(code, lengths)
    if verdict not in (None, True, False):
        raise PluginError(f"`survives` must give True, False or None, not {verdict!r}")
    return None if verdict is None else bool(verdict)


def _optional_share(value: object, hook: str) -> float | None:
    return None if value is None else _share(value, hook)


def _share(value: object, hook: str) -> float:
    if not isinstance(value, (float, Real)) or not 0 <= float(value) <= 1 + _ROUNDING:
        raise PluginError(f"`{hook}` must lie between 0 and 1, not {value}")
    return min(1.0, float(value))
