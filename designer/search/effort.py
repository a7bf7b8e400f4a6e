"""How much work each part of an answer may take, in the steps of `designer.support.work`.

More work gives a better pick or a proof more often, and a later answer. The values were chosen with
`tests/benchmarks/answers.py`, to keep its picks within its times.
"""

from designer.support.work import SECOND

SEARCH = 16 * SECOND
"""The search for the pick. The shares below grow with it when a user buys more."""
EVALUATE = 2 * SEARCH
"""For `evaluate`, which has no option to buy more."""
UNHURRIED = SEARCH // 4
"""So far into a full search, confirmations wait. It must be less than a leader's second round."""
A_TRIAL = SECOND // 4
"""What each of `--trials` buys. A second of `--timeout` buys a second's steps."""

# What one scheme may spend, as a share of the search's work.
LEADERS_SECOND_ROUND = 0.35
RIVALS_SECOND_ROUND = 0.04
"""A scheme that does not lead seldom takes the pick in its second round. This is for the proof."""
LAST_LOOK = 0.015
"""The same for all listings together, once some scheme has left codes out and no proof can come."""
A_SCREENING = 0.25
"""The first look at one code. Most need far less, and one slow code must not starve the rest."""

# What follows the search, as a share of its work.
WIND_UP = 0.08
"""Each of three passes that make the best of a search that did not come to its end."""
RUNNERS_UP = 0.05
"""The search for the table's other rows."""
SIDE_QUESTION = 0.125
"""One further search, as for a piece of advice, or one further figure."""
QUOTE = 0.125
"""For each piece of advice, the search for the design that the changed request gets."""
WITNESS = 0.06
"""For one scheme to show that some design fits at a longer delay."""
ADVICE = 0.35
"""For the advice on the delay, and again for all the other advice."""

SECONDS_TO_FINISH = 1.5
"""By the clock, for each step after a timeout or Ctrl-C. It is tripled while there is no design."""
