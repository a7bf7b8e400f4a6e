"""The loss of resending on random hops where there is no formula, by plain simulation.

Importance sampling is of no use here, and must not be tried: it looks for dense erasures, while a
message that is resent is lost by a few that lie whole round trips apart.
"""

import math
from dataclasses import replace

import numpy as np

from designer.loss import observed, plain
from designer.loss.estimate import Loss
from designer.loss.stopping import SCREENING, Effort
from designer.resend.sampling import SampledPath
from designer.support.work import metered

_LONGEST_BLOCK = 2**18
"""The most slots in one sample on slowly changing hops: its independence against time. The value is
a judgement."""
_FAR_BELOW = 10
"""With no loss seen, sampling stops once the bound is this many times below the limit."""


@metered
def simulated_loss(
    path: SampledPath,
    T: int,
    frame: int,
    rng: np.random.Generator,
    effort: Effort,
    limit: float,
    at_most: float = 1.0,
) -> Loss:
    """The share of frames that lose a message. If none is seen, it is a bound.

    Args:
        path: The code on its hops.
        T: The code's delay.
        frame: Messages in a frame; 1 to count messages.
        rng: Draws everything.
        effort: When to stop.
        limit: The limit on the loss; 1 for none.
        at_most: A bound that is known already.
    """
    model, hops = path.model(T).by_frame(frame), path.channels[: len(path.rules)]
    block = min(_LONGEST_BLOCK, plain.channel_block_length(hops))
    block = max(block, plain.block_length(model.T + 1))
    sampler = plain.PlainSampler(model, path.channels, block, rng)
    worst = max(observed.most_erasures(next(hop.stream(plain.CHUNK, rng)), T) for hop in hops)
    event = observed.event_size(max(map(observed.mean_burst, hops)), worst, T, frame)
    sampler.tally.unseen = min(1.0, event / block)

    def is_too_rare() -> bool:
        if sampler.tally.effective_events:
            return False
        if at_most * effort.most_slots < frame:
            return True
        if limit == 1:
            return sampler.slots >= SCREENING.most_slots
        return sampler.tally.interval()[1] * _FAR_BELOW < limit

    sampler.sample()
    while not (effort.enough(sampler.tally, sampler.slots, limit) or is_too_rare()):
        sampler.sample(plain.CHUNK)
    loss = sampler.tally.loss("simulated")
    if loss.high <= at_most:
        return loss
    # A value that is the top of its interval says that nothing was seen.
    most = math.nextafter(at_most, 0) if sampler.tally.effective_events else at_most
    return replace(loss, value=min(loss.value, most), low=min(loss.low, most), high=at_most)
