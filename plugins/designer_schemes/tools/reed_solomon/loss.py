"""Exact losses of a program's blocks, by the way that it hands messages over."""

from collections import Counter

import numpy as np

from designer.scheme import count_work
from designer_schemes.block.blocks import Blocks
from designer_schemes.block.chances import Chances, block_gaps, chances_of, chances_work
from designer_schemes.block.loss import frame_loss_on
from designer_schemes.block.path import Path
from designer_schemes.block.tables import at_least, batch_failure, mean_loss
from designer_schemes.tools.reed_solomon.plan import BlockPeriod, Delivery


def message_loss(plan: BlockPeriod, path: Path, wait: int) -> float | None:
    """The share of messages not handed over within `wait` slots; None without a formula."""
    block = plan.blocks[0]
    if plan.delivery is Delivery.AT_ONCE and not plan.spread:
        lost = (
            count * each.k / plan.period * mean_loss(path, each, each.late(wait)).messages
            for each, count in Counter(plan.blocks).items()
        )
        return sum(lost)
    count_work(100 + (0 if plan.joined else chances_work(path, block)))
    if plan.delivery is Delivery.WHOLE:
        return _period_failure(plan, path) if wait >= plan.last_slot else None
    if plan.delivery is Delivery.IN_ORDER and block.k > 1:
        return _loss_in_order(block, path, wait)
    if plan.spread:
        return _loss_when_spread(plan, path, wait)
    return mean_loss(path, block, block.late(wait)).messages


def message_loss_bound(plan: BlockPeriod, path: Path, wait: int) -> float:
    """A lower bound on `message_loss`."""
    if plan.delivery is Delivery.IN_ORDER:
        return mean_loss(path, plan.blocks[0], plan.blocks[0].late(wait)).messages
    return message_loss(plan, path, wait) or message_loss(plan, path, plan.last_slot) or 0.0


def frame_loss(plan: BlockPeriod, path: Path, wait: int, frame: int) -> float | None:
    """The share of frames that lose a message; None without a formula."""
    on_time, block = wait >= plan.longest_wait, plan.blocks[0]
    if frame == 1:
        return message_loss(plan, path, wait)
    if plan.delivery is Delivery.WHOLE:
        return _whole_frames(plan, path, frame) if on_time else None
    if len(plan.blocks) > 1:  # a block that fails has lost a message
        in_turn = path.independent or not plan.spread
        return _period_failure(plan, path) if on_time and in_turn and frame == plan.period else None
    held_up = plan.delivery is Delivery.IN_ORDER and block.k > 1
    if held_up or (plan.spread and not (on_time and path.independent)):
        return None
    return frame_loss_on(path, block, wait, frame)


def block_loss(plan: BlockPeriod, path: Path) -> float | None:
    """The share of blocks that cannot be rebuilt; None if the receiver never waits for one."""
    if plan.wait(plan.last_slot) < plan.last_slot:
        return None
    if len(plan.blocks) == 1:
        return _period_failure(plan, path)
    if plan.spread and not path.independent:
        return None
    return float(np.mean([mean_loss(path, block).blocks for block in plan.blocks]))


def _chances(plan: BlockPeriod, path: Path, index: int, watched: int) -> Chances | None:
    """Those of the plan's block number `index`, whose first `watched` packets are asked about."""
    packets, slots = np.diff(plan.places[index]).tolist(), np.diff(plan.slots[index]).tolist()
    gaps = (*zip(packets, slots, strict=True), (1, 1))
    return chances_of(path, gaps, watched, plan.blocks[index].m)


def _period_failure(plan: BlockPeriod, path: Path) -> float | None:
    """The chance that a block of the period cannot be rebuilt."""
    first = plan.blocks[0]
    if len(plan.blocks) == 1 and (path.independent or not plan.spread):
        if plan.joined:
            return batch_failure(path, first.k + first.m, first.m)
        return mean_loss(path, first).blocks
    failure, spared = 0.0, path.start
    for index in range(len(plan.blocks)):
        if (block := _chances(plan, path, index, 1)) is None:
            return None
        failure += float((spared @ block.fails).sum())
        spared = spared @ (block.passes - block.fails)
    return failure


def _whole_frames(plan: BlockPeriod, path: Path, frame: int) -> float | None:
    failure = _period_failure(plan, path)
    if failure is None or failure >= 1 or plan.period % frame == 0:
        return failure
    if not path.independent:
        return None
    starts = np.arange(plan.period) * frame % plan.period
    periods_touched = (starts + frame - 1) // plan.period + 1
    return float(-np.expm1(periods_touched * np.log1p(-failure)).mean())


def _loss_when_spread(plan: BlockPeriod, path: Path, wait: int) -> float | None:
    total = 0.0
    for index, block in enumerate(plan.blocks):
        if (lost := _spread_block_loss(plan, path, wait, index)) is None:
            return None
        total += block.k / plan.period * lost
    return total


def _spread_block_loss(plan: BlockPeriod, path: Path, wait: int, index: int) -> float | None:
    k, slots = plan.blocks[index].k, plan.slots[index]
    messages = np.arange(k)
    if path.independent:
        in_time = np.searchsorted(slots[k:], slots[:k] + wait, side="right")
        return path.loss * float(at_least(in_time, k - 1 + in_time, path.loss).mean())
    if wait < plan.longest_wait or (block := _chances(plan, path, index, k)) is None:
        return None
    return float(block.lost(messages, messages + 1).sum(axis=2).mean(axis=0) @ path.start)


def _loss_in_order(blocks: Blocks, path: Path, wait: int) -> float | None:
    """A message is also lost if it arrives, but is held up behind a gap until after it is due."""
    k, gaps = blocks.k, block_gaps(blocks)
    if (block := chances_of(path, gaps, k, blocks.m)) is None:
        return None
    messages = np.arange(k)
    # 1. The state at a block's start, after a block that failed and after one that did not.
    after_failure = path.start @ block.fails
    after_success = path.start - after_failure
    # 2. The block fails, and message i is erased, or else arrives and is held up.
    erased = block.lost(messages, messages + 1)
    gap_so_far = block.lost(0 * messages, messages + 1)
    held = after_success @ (gap_so_far - erased) + after_failure @ (block.fails - erased)
    # 3. It stays held if the later blocks that end before it is due all fail too.
    later_blocks = (messages + wait - (k - 1)) // k
    lost = (path.start @ erased).sum(axis=1)
    for count in np.unique(later_blocks[later_blocks >= 0]):
        all_fail = np.linalg.matrix_power(block.fails, count).sum(axis=1)
        lost[later_blocks == count] += held[later_blocks == count] @ all_fail
    # 4. A message that is due before its own block ends cannot be held up at all.
    if (early := later_blocks < 0).any():
        uncoded = chances_of(path, gaps, k, 0)
        assert uncoded is not None  # it is less work than the block
        any_gap = uncoded.lost(0 * messages[early], messages[early] + 1).sum(axis=2)
        lost[early] = after_failure.sum() + any_gap @ after_success
    return float(lost.mean())
