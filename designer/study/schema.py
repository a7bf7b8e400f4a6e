"""The shape of a study file, apart from the options of its points."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

FORMAT_VERSION = 1
MAX_PLOTS = 50

Text = Annotated[str, Field(max_length=200)]
OneOrMore = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
Texts = Annotated[list[Text], OneOrMore, Field(max_length=32)]


class Table(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", frozen=True)


class Range(Table):
    """Whole numbers, both ends included."""

    first: int = Field(alias="from", gt=-(2**63), lt=2**63)
    to: int = Field(gt=-(2**63), lt=2**63)
    step: int = Field(default=1, ge=1, lt=2**63)


class Plot(Table):
    name: str | None = Field(default=None, pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$")
    title: Text | None = None
    x: Text
    y: Annotated[Texts, Field(min_length=1)]
    by: Texts | None = None
    where: Texts = []
    relative_to: Text | None = None
    log: Annotated[list[Literal["x", "y"]], OneOrMore] = []
    kind: Literal["lines", "points"] = "lines"
    x_label: Text | None = None
    y_label: Text | None = None


class Outline(Table):
    """The top level. Its other keys are options that hold for every point."""

    format_version: int = FORMAT_VERSION
    title: Text | None = None
    description: str = ""
    where: Texts = []
    compare: Text | None = None
    sweep: dict[str, Any] = {}
    case: list[dict[str, Any]] = []
    plot: list[dict[str, Any]] = Field(default=[], max_length=MAX_PLOTS)
