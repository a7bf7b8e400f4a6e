"""The matrices worth measuring: for each rate, those that the estimate puts near the best.

Loss is not monotone in either side of a matrix once erasures come in bursts, so the search cannot
bisect. Every shape is estimated instead, which takes milliseconds, and the search gets the few
that no cheaper shape beats. On independent loss it then bisects all such shapes of each family.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from designer.scheme import Floats, Goal, Ints, Mask
from designer_schemes.grid.estimate import Erasures, Shapes, estimated_loss, has_late_messages
from designer_schemes.grid.limits import Limits
from designer_schemes.grid.matrix import MOST_COLUMNS, MOST_MESSAGES, SPREAD

# The tuning values here are judgements, not measured optima.
_SIDE_STEP = 1.02
"""The ratio between neighbouring lengths of a side, where that is more than one message."""
_LARGEST_MATRIX = 4
"""In delay budgets. In a larger one, most repairs come too late."""
_NARROW = 15
"""Up to this length of a row, the next shorter one costs over 0.4% more. Late columns may then be
the cheaper way to lose a little less, however large the matrix."""
_SECOND_ROUND_STEP = 0.002
"""Of shapes whose packets differ by less than this share, only the strongest is bisected. Two such
steps are what a `CodeSeries` may leave out."""
_RIVAL_MARGIN = 1.3
"""The estimate is not trusted to tell two layouts apart by less than this factor."""
_FINE_STEP, _COARSE_STEP = 1.015, 1.15
"""The ratio between the repair shares of neighbours on the list: near the goal, and elsewhere."""
_LOSS_STEP = 1.07
"""The least ratio between the losses of neighbours near the goal."""
_NEAR_LOSS, _NEAR_SHARE = 2, 1.3
"""The factors that count as near the loss limit, and near the limit on extra bandwidth."""
_SHORT_DEADLINE = 16
"""Up to here the estimate misorders shapes, so all that are near the limit are kept."""


class _Offer(NamedTuple):
    share: float
    """Repairs for each message."""
    loss: float
    family: int
    cols: int
    rows: int
    layout: str


Shape = tuple[int, int, str]
"""A matrix's `cols`, `rows` and `layout`."""


def shortlist(
    limits: Limits, layouts: Sequence[str], goal: Goal, deadline: int, most_share: float
) -> tuple[list[Shape], list[list[Shape]]]:
    """The matrices to try first; and for each family, those that no cheaper one of it beats.

    Args:
        limits: The sides that are allowed.
        layouts: The layouts that are allowed, the plainest first.
        goal: The search. Its fixed parameters are kept.
        deadline: The slots that a message may wait.
        most_share: The most repairs for each message that the budget allows.
    """
    fixed = goal.fixed
    layouts = [layout for layout in layouts if fixed.get("layout", layout) == layout]
    if not layouts:
        return [], []
    path, offers, close, fronts = Erasures.on(goal.links, len(goal.N)), [], [], []
    for family, (shapes, rows) in enumerate(_families(limits, layouts, goal, deadline)):
        shares = shapes.by_row / shapes.cols + (shapes.depth > 0) / np.maximum(shapes.depth, 1)
        losses = estimated_loss(shapes, deadline, path)
        order = np.lexsort((losses, shares))
        whole = _front(order, losses)
        steps = np.log1p(shares[whole]) // _SECOND_ROUND_STEP
        fronts.append(_shapes_at(whole[np.diff(steps, append=np.inf) > 0], shapes, rows))
        timely = shapes.cols * np.maximum(shapes.depth, 1) <= _largest(limits, goal, deadline)
        front = _front(order[timely[order]], losses)
        if deadline <= _SHORT_DEADLINE and goal.max_loss:
            near = (losses >= goal.max_loss / _NEAR_LOSS) & (losses <= goal.max_loss * _NEAR_LOSS)
            close += _shapes_at(np.flatnonzero(near & timely), shapes, rows)
        figures = (values[front].tolist() for values in (shares, losses, shapes.cols, rows))
        offers += [
            _Offer(share, loss, family, cols, signed_rows, shapes.layout)
            for share, loss, cols, signed_rows in zip(*figures, strict=True)
        ]
    kept = [offer[3:] for offer in _thinned(sorted(offers), goal.max_loss, most_share)]
    kept = list(dict.fromkeys([*close, *kept]))
    if fixed.get("cols", 0) == 0 and fixed.get("rows", limits.rows_only) == limits.rows_only:
        kept.append((0, limits.rows_only, layouts[0]))
    return kept[::-1], fronts


def _front(order: Ints, losses: Floats) -> Ints:
    """Those places of the `order` that lose less than all before them."""
    return order[losses[order] < _least_before(losses[order])]


def _shapes_at(places: Ints, shapes: Shapes, rows: Ints) -> list[Shape]:
    sides = zip(shapes.cols[places].tolist(), rows[places].tolist(), strict=True)
    return [(cols, signed_rows, shapes.layout) for cols, signed_rows in sides]


def _largest(limits: Limits, goal: Goal, deadline: int) -> int:
    """The most messages in a matrix that is tried first."""
    if goal.fixed.keys() & {"cols", "rows"}:
        return limits.messages
    largest = max(_LARGEST_MATRIX * (deadline + 1), 2 * limits.cols[0] * limits.depths[0])
    return min(largest, limits.messages)


def _families(
    limits: Limits, layouts: Sequence[str], goal: Goal, deadline: int
) -> Iterator[tuple[Shapes, Ints]]:
    """The shapes of rows alone, columns alone and both, in each layout, with their `rows`."""
    fixed, burst = goal.fixed, sum(goal.bursts)
    widths, depths = (
        _sides(allowed, abs(fixed[name]) if name in fixed else None)
        for name, allowed in (("cols", limits.cols), ("rows", limits.depths))
    )
    cols, depth = (side.ravel() for side in np.meshgrid(widths[widths <= MOST_COLUMNS], depths))
    is_open = not fixed.keys() & {"cols", "rows"}
    largest = _largest(limits, goal, deadline)
    is_narrow = (cols <= _NARROW) & (goal.links.iid_losses is not None)
    fits = cols * depth <= np.where(is_narrow, limits.messages, largest)
    cols, depth, widths = cols[fits], depth[fits], widths[widths <= largest]

    families = [(Shapes(cols, depth, True, layout), depth) for layout in layouts]
    if not limits.both_always:
        none = np.zeros_like(widths)
        families.append((Shapes(widths, none, True, layouts[0]), none + limits.rows_only))
        # Without bursts, a column is only a row that takes longer.
        if burst or goal.links.iid_losses is None or not is_open:
            families += [(Shapes(cols, depth, False, layout), -depth) for layout in layouts]
    for shapes, rows in families:
        groups = [rows == fixed.get("rows", rows)]
        if burst and is_open:
            groups = _by_survival(shapes, burst, deadline)
        for keep in filter(np.any, groups):
            yield shapes._replace(cols=shapes.cols[keep], depth=shapes.depth[keep]), rows[keep]


def _by_survival(shapes: Shapes, burst: int, deadline: int) -> list[Mask]:
    """The shapes in which one burst never makes a stopping set, and then some in which it may not.

    They are ranked apart, so that one that fails hides none that survives.
    """
    has_columns = bool(shapes.depth.any())
    # Unless repairs are spread, a message can be erased along with every repair that covers it.
    spread = has_columns and shapes.layout == SPREAD
    longest = shapes.cols if spread else np.minimum(shapes.cols, shapes.by_row + has_columns)
    row_will_do = (burst == 1 and shapes.by_row) & (shapes.cols <= deadline + 1)
    sure = row_will_do | ((burst <= longest) & ~has_late_messages(shapes, deadline))
    if not (spread and shapes.by_row):
        return [sure]
    # A row can repair one message more: the second in its column, or one whose column is late.
    at_most_one_late = ~has_late_messages(shapes, deadline + shapes.depth - 1)
    return [sure, ~sure & at_most_one_late & (burst <= shapes.cols + 1)]


def _sides(allowed: range, fixed: int | None) -> Ints:
    sides = _side_lengths() if fixed is None else np.array([fixed])
    return sides[(sides >= allowed.start) & (sides < allowed.stop)]


@cache
def _side_lengths() -> Ints:
    sides = [1]
    while sides[-1] < MOST_MESSAGES:
        sides.append(max(sides[-1] + 1, int(sides[-1] * _SIDE_STEP)))
    return np.unique([*sides, MOST_COLUMNS])


def _least_before(losses: Floats) -> Floats:
    return np.minimum.accumulate(np.concatenate([[np.inf], losses]))[:-1]


def _thinned(
    offers: Sequence[_Offer], max_loss: float | None, most_share: float
) -> Iterator[_Offer]:
    """Of the sorted `offers`, from the most repairs down: many near the goal, and few elsewhere."""
    to_beat = _least_before(np.array([offer.loss for offer in offers]))
    last_share, last_in_family = np.inf, dict[int, _Offer]()
    for offer, cheaper_loss in zip(offers[::-1], to_beat[::-1], strict=True):
        is_due = offer.share * _COARSE_STEP <= last_share or offer.share <= most_share < last_share
        is_step = is_due and offer.loss < cheaper_loss
        is_rival = offer.loss <= cheaper_loss * _RIVAL_MARGIN and _is_near(
            offer, max_loss, most_share
        )
        if is_step:
            last_share = offer.share
        if is_step or (is_rival and _is_apart(offer, last_in_family.get(offer.family))):
            last_in_family[offer.family] = offer
            yield offer


def _is_near(offer: _Offer, max_loss: float | None, most_share: float) -> bool:
    """Whether the goal may fall here. With no limit that is known here, it may fall anywhere."""
    if offer.share <= most_share <= offer.share * _NEAR_SHARE:
        return True
    if max_loss is None:
        return bool(most_share == np.inf)
    return max_loss / _NEAR_LOSS <= offer.loss <= max_loss * _NEAR_LOSS


def _is_apart(offer: _Offer, dearer: _Offer | None) -> bool:
    """Whether a measurement could tell the two apart, and the saving would be worth it."""
    if dearer is None:
        return True
    return offer.share * _FINE_STEP <= dearer.share and offer.loss >= dearer.loss * _LOSS_STEP
