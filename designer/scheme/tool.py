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
        aliases: Other programs that run the same code, by the names that people may ask for.
        resending: For a program that can also resend, a second tool of the same name, built on
            `ResendScheme`. It answers wherever resending alone meets the request.
    """

    left_out: ClassVar[Sequence[str]] = ()
    aliases: ClassVar[Sequence[str]] = ()
    resending: ClassVar["Tool | None"] = None

    @abstractmethod
    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        """The parameters of the code that the program runs when it is given `text`.

        Raises `InputError`, with the program's real limit, if the program would refuse it.
        """

    @abstractmethod
    def setting(self, code: Code, traffic: Traffic) -> str:
        """The whole text to paste for this `code`, with the timeout or latency that it needs."""

    def repair_of(self, text: str) -> str:
        """For a tool with `resending`, how the setting `text` repairs, in the words of `--repair`.

        With "any" it does both, and this tool's loss is given as a bound.
        """
        return "any"

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        """Sentences on where the setting goes, and on what else must be set for it to hold."""
        return ()
