"""The base class of plugins that describe a deployed program."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from designer.scheme.contract import Scheme
from designer.scheme.values import Code, Traffic


class Tool(Scheme):
    """A scheme as one program runs it: with its limits, headers, timing and syntax.

    Mix this into the scheme that the program uses. A tool competes only under `--tool`, and is
    registered in the entry point group `designer.tools`.

    Attributes:
        left_out: What the program also does that the figures ignore, such as retransmission.
    """

    left_out: ClassVar[Sequence[str]] = ()

    @abstractmethod
    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        """The parameters of the code that the program runs when it is given `text`.

        Raises `InputError`, with the program's real limit, if the program would refuse it.
        """

    @abstractmethod
    def setting(self, code: Code, traffic: Traffic) -> str:
        """The whole text to paste for this `code`, with the timeout or latency that it needs."""

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        """Sentences on where the setting goes, and on what else must be set for it to hold."""
        return ()
