"""The ways to give a curve in a study: a number, a table of points or a polynomial."""

from typing import Annotated, Any, Literal, Self

from pydantic import AliasChoices, BeforeValidator, Discriminator, Field, Tag, model_validator

from headrace.study.section import Section, StudyPath

# The values themselves or, beside `file`, the name of the column that holds them.
Column = list[float] | str


class Polynomial(Section):
    """A polynomial."""

    polynomial: list[float] = Field(min_length=1)
    """Coefficients, lowest power first."""


class FlowPolynomial(Polynomial):
    """A polynomial in flow."""

    of: Literal["flow_m3s", "flow_pu"] = "flow_m3s"
    """Its variable: the flow, or the flow as a share of the greatest."""


class Points(Section):
    """Points joined by straight lines, written out or read from a file."""

    file: StudyPath | None = None
    """A table of the points. The other keys then name its columns."""
    rows: dict[str, str | float] = Field(default_factory=dict)
    """Keeps the rows with these values, such as `{plant: furnas}`."""
    sheet: str | int | None = None
    """Sheet of a workbook: a name, or a number from 1."""
    header_row: int | None = Field(None, ge=0)
    """Row that holds the column names, from 1."""
    decimal: Literal[".", ","] | None = None
    """Decimal mark."""
    encoding: str | None = None
    """Character set of a text file."""

    @model_validator(mode="after")
    def _columns_need_a_file(self) -> Self:
        lists = {key: value for key, value in self if isinstance(value, list)}
        named = [key for key, value in self if value and key not in lists]
        if self.file is None and named:
            raise ValueError(f"`{named[0]}` refers to a table, but there is no `file`. Add one.")
        if self.file is not None and lists:
            raise ValueError(f"beside `file`, `{next(iter(lists))}` must name one of its columns.")
        if len({len(values) for values in lists.values()}) > 1:
            counts = ", ".join(f"`{key}` has {len(values)}" for key, values in lists.items())
            raise ValueError(f"the lists must have as many values each, but {counts}.")
        return self


class FlowPoints(Points):
    """Values at given flows. A list of `[flow_m3s, value]` pairs says the same."""

    flow_m3s: Column | None = None
    """The flows, rising."""
    flow_pu: Column | None = None
    """The flows as shares of the greatest, in place of `flow_m3s`."""
    value: Column = Field(
        validation_alias=AliasChoices(
            "value", "efficiency", "level_m", "tailwater_m", "loss_m", "head_loss_m"
        )
    )
    """The values. The key may also be `efficiency`, `level_m` or `loss_m`."""

    @model_validator(mode="after")
    def _one_kind_of_flow(self) -> Self:
        if (self.flow_m3s is None) == (self.flow_pu is None):
            raise ValueError("give either `flow_m3s` or `flow_pu`.")
        return self


class Pipe(Section):
    """A length of tunnel or penstock, which loses (K + f L / D) v² / 2g."""

    diameter_m: float = Field(gt=0)
    """Inner diameter D."""
    loss_coefficient: float = Field(0, ge=0)
    """Sum K of the loss coefficients."""
    length_m: float = Field(0, ge=0)
    """Length L, for friction that is not in K."""
    friction_factor: float = Field(0, ge=0)
    """Darcy's f."""

    @model_validator(mode="after")
    def _loses_something(self) -> Self:
        if bool(self.length_m) != bool(self.friction_factor):
            raise ValueError("`length_m` and `friction_factor` go together. Give both.")
        if not self.loss_coefficient and not self.length_m:
            raise ValueError("give `loss_coefficient`, or `length_m` and `friction_factor`.")
        return self


class Pipes(Section):
    """Head loss from the geometry of a waterway."""

    pipes: list[Pipe] = Field(min_length=1)
    """Its parts, one after another."""


class LakePoints(Points):
    """Level, storage and area of a lake."""

    level_m: Column
    """Levels, rising."""
    storage_hm3: Column
    """Storage at each level."""
    area_km2: Column | None = None
    """Surface at each level, for evaporation."""


class AreaPoints(Points):
    """Surface of a lake at given levels."""

    level_m: Column
    """Levels, rising."""
    area_km2: Column
    """Surface at each level."""


def form_of(value: Any) -> str:
    if isinstance(value, Section):
        value = type(value).model_fields
    if not isinstance(value, dict):
        return "<number>"
    return next((f"<{key}>" for key in ("polynomial", "pipes") if key in value), "<points>")


def pairs_as_columns(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in value):
        raise ValueError("a list must hold `[flow_m3s, value]` pairs, or be under `polynomial:`.")
    return {"flow_m3s": [pair[0] for pair in value], "value": [pair[1] for pair in value]}


_BY_FORM = Discriminator(
    form_of,
    custom_error_type="curve",
    custom_error_message="give a number, a table of points or `{polynomial: [...]}`",
)
_Number = Annotated[float, Tag("<number>")]
_Polynomial = Annotated[Polynomial, Tag("<polynomial>")]
_FlowPolynomial = Annotated[FlowPolynomial, Tag("<polynomial>")]
_FlowPoints = Annotated[FlowPoints, Tag("<points>")]

FlowCurve = Annotated[
    _Number | _FlowPolynomial | _FlowPoints, _BY_FORM, BeforeValidator(pairs_as_columns)
]
LossCurve = Annotated[
    _Number | _FlowPolynomial | _FlowPoints | Annotated[Pipes, Tag("<pipes>")],
    _BY_FORM,
    BeforeValidator(pairs_as_columns),
]
LakeCurve = Annotated[_Number | _Polynomial | Annotated[LakePoints, Tag("<points>")], _BY_FORM]
AreaCurve = Annotated[_Number | _Polynomial | Annotated[AreaPoints, Tag("<points>")], _BY_FORM]
