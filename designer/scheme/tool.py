"""The base class of plugins that describe a deployed program."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from fractions import Fraction
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

from designer.scheme.contract import Scheme
from designer.scheme.values import Code, Traffic


class SettingReading(NamedTuple):
    """What a tool made of a pasted setting.

    Attributes:
        text: The values that count, as they were given, in a text that reads back the same. It is
            stored and shown, so it must hold nothing else: no key, passphrase or host.
        defaults: The value that each option took for being left out.
        notes: Sentences on any choice that was made in reading.
        wait: The seconds for which the setting may hold a message, if that is more than the code.
        is_empty: No option was read, so the `text` holds only defaults.
    """

    text: str
    defaults: Mapping[str, str] = MappingProxyType({})
    notes: Sequence[str] = ()
    wait: Fraction = Fraction(0)
    is_empty: bool = False


class Tool(Scheme):
    """A scheme as one program runs it: with its limits, headers, timing and syntax.

    Mix this into the scheme that the program uses. A tool competes only under `--tool`, and is
    registered in the entry point group `designer.tools`.

    Attributes:
        left_out: What the program also does that the figures ignore, such as retransmission.
        aliases: Other programs that run the same code, by the names that people may ask for.
        resending: For a program that can also resend, a second tool of the same name, built on
            `ResendScheme`. It answers wherever resending alone meets the request.
        joins_messages: Whether some of its codes have `PacketSizes.joined`. The search otherwise
            takes it that each message needs a packet of its own, with the overhead of one.
    """

    left_out: ClassVar[Sequence[str]] = ()
    aliases: ClassVar[Sequence[str]] = ()
    resending: ClassVar["Tool | None"] = None
    joins_messages: ClassVar[bool] = False

    @abstractmethod
    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        """The parameters of the code that the program runs when it is given `text`.

        Raises `InputError`, with the program's real limit, if the program would refuse it.
        """

    @abstractmethod
    def setting(self, code: Code, traffic: Traffic) -> str:
        """The whole text to paste for this `code`, with the timeout or latency that it needs."""

    def reading(self, text: str, traffic: Traffic) -> SettingReading | None:
        """What `read_setting` takes from the `text`. With None, `setting` is shown in its place."""
        return None

    def repair_of(self, text: str) -> str:
        """For a tool with `resending`, how the setting `text` repairs, in the words of `--repair`.

        With "any" it does both, and this tool's loss is given as a bound.
        """
        return "any"

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        """Sentences on where the setting goes, and on what else must be set for it to hold."""
        return ()
