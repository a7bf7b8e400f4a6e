"""The base class of `grid` and of the programs that run a matrix."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from designer.scheme import (
    Code,
    CodeSeries,
    EncodeHop,
    ForwardHop,
    Goal,
    LinearCode,
    LinearPacketScheme,
    Links,
    Own,
    PacketSizes,
    Schedule,
    Terms,
    Traffic,
    count_work,
)
from designer_schemes.grid import formulas
from designer_schemes.grid.estimate import Erasures, Shapes, estimated_loss
from designer_schemes.grid.hops import random_hops
from designer_schemes.grid.limits import Limits
from designer_schemes.grid.matrix import COLUMN, EVEN, MESSAGE, ROW, SPREAD, STAIRCASE, Matrix
from designer_schemes.grid.shortlist import Shape, shortlist

# The tuning values here are judgements, not measured optima.
_SCREENING_DISCOUNT = 0.75
"""An estimate that is too high costs a better code, and one that is too low only a measurement."""

_COLUMN_TIMING = {
    EVEN: "Each XOR follows its last message at once.",
    STAIRCASE: "Each column starts a row below the one before, and its XOR follows it at once.",
    SPREAD: "Space the columns' XORs out evenly over the next matrix.",
}

# Equal codes share one object, and so the tables that it has worked out.
_shared_matrix = lru_cache(maxsize=64)(Matrix)
_OWN = Own()


@lru_cache(maxsize=64)
def _xor(*ages: int) -> Terms:
    """Most lines of a matrix have the same ages, and so share one object."""
    return Terms((age, 0, 1) for age in ages)


def _formula_work(matrix: Matrix, links: Links) -> float:
    return (400 + 0.15 * matrix.period) * (1 if links.iid_losses else 5)


class MatrixScheme(LinearPacketScheme):
    """XOR of the rows and columns of a matrix of messages, from end to end.

    Its parameters are `cols` and `rows`, and any of these: `layout`; `latency`, the slots that the
    receiver waits if fewer than T; `history`, the slots for which it remembers a message; and
    `padding`, the bytes by which a repair is longer than it need be.

    Attributes:
        limits: The sides that a matrix may have.
        layouts: The layouts that it may have. With just one, there is no parameter for it.
        order: The kinds of packet, in the order that they take within a slot.
        row_lag: Slots from a row's last message to its repair.
        message_header: Bytes before a message, in its own packet.
        repair_header: Bytes before the XOR, in a repair packet.
    """

    loss_fields = ()
    limits: ClassVar[Limits]
    layouts: ClassVar[Sequence[str]]
    order: ClassVar[tuple[int, int, int]] = (MESSAGE, COLUMN, ROW)
    row_lag: ClassVar[int] = 0
    message_header: ClassVar[int] = 0
    repair_header: ClassVar[int] = 0

    def matrix(self, params: Mapping[str, Any]) -> Matrix:
        """The arrangement that these parameters name."""
        cols, rows = params["cols"], params["rows"]
        if not cols:
            return _shared_matrix(1, 0, False)
        depth = 0 if rows == self.limits.rows_only else abs(rows)
        layout = params.get("layout", self.layouts[0]) if depth else EVEN
        history = params.get("history")
        return _shared_matrix(cols, depth, rows >= 0, layout, self.order, self.row_lag, history)

    def linear_code(self, code: Code) -> LinearCode:
        matrix = self.matrix(code.params)
        slots: list[list[Own | Terms]] = [[] for _ in range(matrix.period)]
        for kind in matrix.order:
            if kind == MESSAGE:
                for packets in slots:
                    packets.append(_OWN)
            elif kind in matrix.lines:
                firsts, members = matrix.firsts(kind), matrix.members(kind)
                sent = matrix.repair_slot(kind, firsts)
                for slot, age in zip(sent.tolist(), (sent - firsts).tolist(), strict=True):
                    slots[slot % matrix.period].append(_xor(*(age - members).tolist()))
        return LinearCode(
            [EncodeHop(slots), *[ForwardHop()] * (len(code.N) - 1)],
            deadline=self.delay(code) if self.delay(code) < code.T else None,
            peeling=True,
            memory=matrix.memory,
            own_padding=self.message_header,
            repair_padding=self.repair_header + code.params.get("padding", 0),
        )

    def code_period(self, code: Code) -> int:
        return self.matrix(code.params).period

    def passes_erasures_on(self, code: Code) -> bool:
        return len(code.N) > 1

    def delay(self, code: Code) -> int:
        longest = self.matrix(code.params).longest_wait
        return min(code.T, longest, int(code.params.get("latency", longest)))

    def sizes(self, code: Code) -> PacketSizes:
        matrix, hops = self.matrix(code.params), len(code.N)
        repair_bits = 8 * (self.repair_header + code.params.get("padding", 0))
        own_bits = 8 * self.message_header
        return PacketSizes(
            matrix.period, (matrix.packets,) * hops, (repair_bits,) * hops, 2, (own_bits,) * hops
        )

    def schedules(self, code: Code) -> Sequence[Schedule]:
        return (self.matrix(code.params).schedule,) * len(code.N)

    def exact_loss(self, code: Code, links: Links) -> float | None:
        matrix, hops = self.matrix(code.params), random_hops(links, len(code.N))
        if len(matrix.lines) > 1 or len(hops) < len(code.N):
            return None
        count_work(_formula_work(matrix, links))
        return formulas.one_dimension_loss(matrix, self.delay(code), hops)

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        matrix, hops = self.matrix(code.params), random_hops(links, len(code.N))
        count_work(_formula_work(matrix, links) * len(hops))
        return formulas.loss_at_least(matrix, self.delay(code), hops)

    def screening_loss(self, code: Code, links: Links) -> float | None:
        matrix, hops = self.matrix(code.params), len(code.N)
        if any(links.chain(hop) is None for hop in range(hops)):
            return None  # a trace may hold anything, and is quick to replay
        shape = Shapes(
            np.array([matrix.cols]), np.array([matrix.depth]), matrix.by_row, matrix.layout
        )
        estimate = estimated_loss(shape, self.delay(code), Erasures.on(links, hops))
        return float(estimate[0]) * _SCREENING_DISCOUNT

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        matrix, lengths = self.matrix(code.params), [length for length in bursts if length]
        if (verdict := super().survives(code, bursts)) is not None:
            return verdict
        # One burst takes a message and another its only repair; or two make a rectangle.
        pairs = sum(length > 1 for length in lengths)
        if len(lengths) > len(matrix.lines) or (pairs > 1 and matrix.cols > 1):
            return False
        return None

    def code_series(self, goal: Goal) -> list[Sequence[Code]]:
        deadline = self.longest_deadline(goal)
        first, fronts = shortlist(self.limits, self.layouts, goal, deadline, self._most_share(goal))

        def make(shape: Shape) -> Code:
            values = dict(zip(("cols", "rows", "layout"), shape, strict=True))
            wait = self.matrix(values).longest_wait
            values |= {"latency": min(deadline, wait), "history": wait, "padding": 0}
            params = {p.name: goal.fixed.get(p.name, values[p.name]) for p in self.parameters}
            return Code(goal.T, goal.N, params)

        # The estimate ranks shapes well on independent loss, and only near a limit on it.
        is_ranked = goal.links.iid_losses is not None and goal.max_loss is not None
        complete = is_ranked and sum(goal.bursts) <= 1
        return [
            *(CodeSeries([shape], make, complete=complete) for shape in first),
            *(CodeSeries(front[-1:], make, finer=front) for front in fronts if is_ranked),
        ]

    def longest_deadline(self, goal: Goal) -> int:
        """The most slots that the receiver can be made to wait within this `goal`."""
        return min(goal.T, int(goal.fixed.get("latency", goal.T)))

    def _most_share(self, goal: Goal) -> float:
        """The most repairs for each message that the least effective rate leaves room for."""
        budget = goal.budget
        if not budget.least_rate:
            return math.inf
        payload = budget.payload or max(1, budget.max_bytes - budget.overhead - self.repair_header)
        bare = payload + budget.overhead
        spare = payload / budget.least_rate - bare - self.message_header
        return spare / (bare + self.repair_header)

    def in_words(self, code: Code, traffic: Traffic) -> str:
        matrix = self.matrix(code.params)
        if not matrix.lines:
            return "Send each message once, with no repairs."
        cols, depth = matrix.cols, matrix.depth
        if not depth:
            sentences = [
                f"After every {cols:,} messages, send their XOR."
                if cols > 1
                else "Send each message twice."
            ]
        else:
            lines = "each row and of each column" if matrix.by_row else "each column"
            sentences = [
                f"Lay the messages out in rows of {cols}, {depth:,} rows to a matrix, and send the "
                f"XOR of {lines}.",
                _COLUMN_TIMING[matrix.layout],
            ]
        sentences.append(f"The receiver waits up to {traffic.span(self.delay(code))} for a repair.")
        if len(code.N) > 1:
            sentences.append("Relays pass packets on.")
        return " ".join(sentences)
