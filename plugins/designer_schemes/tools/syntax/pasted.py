"""The base class of tools that read a setting by its structure."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from designer.scheme import SettingReading, Tool, Traffic
from designer_schemes.tools.syntax.declared import Syntax
from designer_schemes.tools.syntax.values import Setting


class PastedTool(Tool):
    """Declare the `syntax`, and write `params_of`."""

    syntax: ClassVar[Syntax]

    @abstractmethod
    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        """The parameters of the code that the program runs with these values."""

    def values_in(self, text: str) -> Setting:
        """Override it for a short form that only this tool has."""
        return self.syntax.read(text)

    def written(self, given: Setting) -> str:
        """The values in a text that reads back the same."""
        return self.syntax.written(given)

    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        return self.params_of(self.values_in(text), traffic)

    def reading(self, text: str, traffic: Traffic) -> SettingReading:
        given = self.values_in(text)
        self.params_of(given, traffic)  # which notes the defaults that it takes
        # A text with no value at all would not be known for this program's.
        shown = given if given.values else Setting(given.tool, given.defaults)
        return SettingReading(
            self.written(shown), given.defaults, given.notes, given.wait, is_empty=not given.values
        )
