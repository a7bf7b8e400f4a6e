"""The base class of programs that send Reed-Solomon blocks from end to end."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from designer.scheme import (
    Code,
    CodeSeries,
    Goal,
    Layout,
    Links,
    Mask,
    PacketChain,
    PacketScheme,
    PacketSizes,
    Parameter,
    Schedule,
    Tool,
    Traffic,
    count_work,
    either,
)
from designer_schemes.block.blocks import Leg, erased_anywhere
from designer_schemes.block.path import path_of, without_underflow
from designer_schemes.block.series import unprotected_share
from designer_schemes.block.words import code_in_words
from designer_schemes.tools.reed_solomon import loss
from designer_schemes.tools.reed_solomon.plan import BlockPeriod
from designer_schemes.tools.timing import filling_wait, straddles

_FIELD_SIZE = 256


def repair_counts(k: int, most_packets: int) -> range:
    """The values of m for a block of k. All codes without repairs are alike, so they have k=1."""
    return range(0 if k == 1 else 1, most_packets - k + 1)


def _has_all_that_matter(goal: Goal) -> bool:
    """Whether no block that is longer than the budget, and so is not offered, could be better.

    Its first message has no repair in time. Bursts bring more choices that are left out.
    """
    losses = goal.links.iid_losses
    if losses is None or goal.max_loss is None:
        return False
    if goal.T + 1 >= _FIELD_SIZE or not any(losses):
        return True
    return not 1 / (goal.T + 2) <= unprotected_share(goal, either(losses)) < 1


class ReedSolomonTool(Tool, PacketScheme):
    """Write `plan`, `header_bytes` and `offers`, besides what every `Tool` needs."""

    @abstractmethod
    def plan(self, code: Code) -> BlockPeriod:
        """The program's blocks and timing."""

    @abstractmethod
    def header_bytes(self, code: Code) -> int:
        """What the program adds to each packet."""

    @abstractmethod
    def offers(self, goal: Goal) -> Iterable[Sequence[Code]]:
        """`code_series`, for a goal that leaves some parameter open."""

    def joining_bytes(self, code: Code) -> int:
        """What a program that joins messages adds to those of one block."""
        return 0

    def sizes(self, code: Code) -> PacketSizes:
        plan, hops = self.plan(code), len(code.N)
        return PacketSizes(
            sum(block.k for block in plan.blocks),
            (plan.packets,) * hops,
            (8 * self.header_bytes(code),) * hops,
            _FIELD_SIZE,
            joined=plan.joined,
            joining_bytes=self.joining_bytes(code),
        )

    def schedules(self, code: Code) -> Sequence[Schedule]:
        return [self.plan(code).schedule] * len(code.N)

    def lost_packets(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask:
        count_work(0.012 * len(erased[0]))
        return self.plan(code).lost(erased_anywhere(erased), slots, code.T)

    def codec(self, code: Code, layout: Layout) -> PacketChain:
        from designer_schemes.tools.reed_solomon.codec import chain

        return chain(self.plan(code), layout, self.header_bytes(code), code.T)

    def delay(self, code: Code) -> int:
        return min(code.T, self.plan(code).delay)

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        plan = self.plan(code)
        if plan.wait(code.T) >= plan.longest_wait:
            if sum(bursts) <= min(block.m for block in plan.blocks):
                return True
        elif not any(bursts):
            return True
        return None if plan.spread else False

    def passes_erasures_on(self, code: Code) -> bool:
        return len(code.N) > 1

    def exact_frame_loss(self, code: Code, links: Links, frame: int) -> float | None:
        plan, (path, complete) = self.plan(code), path_of(links, range(len(code.N)))
        lost = loss.frame_loss(plan, path, plan.wait(code.T), frame) if complete else None
        return without_underflow(lost, links, len(code.N))

    def exact_block_loss(self, code: Code, links: Links) -> float | None:
        path, complete = path_of(links, range(len(code.N)))
        failed = loss.block_loss(self.plan(code), path) if complete else None
        return without_underflow(failed, links, len(code.N))

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        plan, (path, _) = self.plan(code), path_of(links, range(len(code.N)))
        return loss.message_loss_bound(plan, path, plan.wait(code.T))

    def code_series(self, goal: Goal) -> Iterable[Sequence[Code]]:
        if all(p.name in goal.fixed for p in self.parameters if isinstance(p, Parameter)):
            return [[self.code(goal)]]
        return self.offers(goal)

    def in_words(self, code: Code, traffic: Traffic) -> str:
        plan = self.plan(code)
        leg = Leg(plan.blocks[0], range(len(code.N)), 0, plan.wait(code.T))
        return code_in_words([leg], traffic)

    def code(self, goal: Goal, **params: Any) -> Code:
        """The code with these parameters, but for those that the user has set."""
        values = params | dict(goal.fixed)
        in_order = {p.name: values[p.name] for p in self.parameters if p.name in values}
        return Code(goal.T, (0,) * len(goal.N), in_order)

    def more_repairs(self, goal: Goal, most: int, **params: Any) -> Iterator[CodeSeries]:
        """The series in which m goes up to `most`, unless the user has set other `params`.

        All codes without repairs are alike, unless they join messages into fewer packets. So only
        those, and blocks of one message, start with none.
        """
        if any(goal.fixed.get(name, value) != value for name, value in params.items()):
            return
        shards, by_slot = (
            params.get("shards", params["k"]),
            map(goal.links.by_slot, range(len(goal.N))),
        )
        if all(by_slot) and not (any(goal.bursts) or params.get("spread") or "m" in goal.fixed):
            most = min(most, max(1, shards - 1))  # repairs share the last message's fate
        repairs = range(0 if params["k"] == 1 or shards < params["k"] else 1, most + 1)
        if "m" in goal.fixed:
            repairs = range(goal.fixed["m"], min(goal.fixed["m"], most) + 1)
        if repairs:
            complete = _has_all_that_matter(goal)
            yield CodeSeries(repairs, lambda m: self.code(goal, m=m, **params), complete=complete)

    def lengths(self, goal: Goal, most: int) -> Sequence[int]:
        """The values of k worth trying: up to `most`, and with every repair in time."""
        if "k" in goal.fixed:
            return [goal.fixed["k"]]
        lengths = range(1, min(most, goal.T + 1) + 1)
        return [k for k in lengths if filling_wait(k, goal.traffic) <= goal.T]

    def frame_remarks(self, code: Code, traffic: Traffic) -> list[str]:
        """A warning if blocks take longer to fill than the code's delay in slots says."""
        plan = self.plan(code)
        k = plan.joined or plan.blocks[0].k
        wait = filling_wait(k, traffic)
        if not (plan.delay and straddles(k, traffic) and wait > code.T):
            return []
        return [
            "With frames back to back, a block that straddles them takes up to "
            f"{traffic.span(wait)} to fill. The loss is that of a receiver that waits so long."
        ]
