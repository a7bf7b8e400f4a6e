"""The optional methods of a scheme that feed sentences, diagrams and exports."""

from collections.abc import Sequence

from designer.loss.links import Links
from designer.packets.sizing import Layout
from designer.scheme.values import Code, DiagramRows, HopFormat, Published, Traffic


class OutputHooks:
    """Part of every `Scheme`. None of these changes which design `recommend` picks."""

    def in_words(self, code: Code, traffic: Traffic) -> str | None:
        """What the nodes do, as a sentence or two of instructions to a network engineer.

        Such as "Send each message again 120 ms later." `traffic.span(slots)` words a delay.
        """
        return None

    def wire_format(self, code: Code) -> Sequence[HopFormat]:
        """One entry for each hop, for those who implement the `code` from an export."""
        return ()

    def diagram_rows(self, code: Code) -> Sequence[DiagramRows] | None:
        """For each hop, when one message's symbols cross it; None to have the codec observed."""
        return None

    def passes_erasures_on(self, code: Code) -> bool | None:
        """Whether some relay sends nothing when it gets nothing; None to have the codec tried."""
        return None

    def published(self, code: Code, layout: Layout, links: Links) -> Published | None:
        """The figures that the scheme's paper gives for this `code` on these `links`."""
        return None
