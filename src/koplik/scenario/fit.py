"""The `[fit]` table: what to fit, to which data, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WrapSerializer,
    WrapValidator,
    field_validator,
    model_validator,
)

from koplik.core.notices import Level, Notice
from koplik.core.quantities import parse_age
from koplik.scenario.values import Age, Section, Table, Year, not_a_switch

Method = Literal["likelihood", "peaks", "mean-age"]


def _two_ends(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("expected the lowest and the highest value to try, as in r0 = [8, 24].")
    return [not_a_switch(end) for end in value]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError(
            "expected a low value and then a higher one. To fix a parameter, give it under "
            "[parameters] instead."
        )
    return ends


def _unless_false(value: Any, handler: Any) -> Any:
    return value if value is False else handler(value)


Range = Annotated[tuple[float, float], BeforeValidator(_two_ends), AfterValidator(_rising)]
# Ranges by parameter, or a table of them for one model or one disease.
Ranges = dict[
    str,
    Annotated[
        Annotated[Range, Tag("<range>")] | Annotated[dict[str, Range], Tag("<table>")],
        Discriminator(lambda value: "<table>" if isinstance(value, dict) else "<range>"),
    ],
]
TableOrFalse = Annotated[Table, WrapValidator(_unless_false), WrapSerializer(_unless_false)]


class FitSettings(Section):
    """What `koplik fit` reads. Other commands take only its cautions."""

    cases: TableOrFalse | None = Field(
        default=None, description="Reported cases; by default the data folder's, or false for none"
    )
    serology: Table | None = Field(default=None, description="Serosurveys by age")
    serology_year: Year | None = Field(
        default=None, description="The year of a survey whose file does not give one"
    )
    mean_age: Age | None = Field(default=None, description="Mean age at infection with no vaccine")
    until: Year | None = Field(
        default=None, description="The last year that is fitted; later ones are predicted"
    )
    method: Method | None = Field(
        default=None, description='By default "likelihood", or "mean-age" if that age is given'
    )
    parameters: Ranges = Field(
        default_factory=dict, description="What to fit, as name = [low, high], in place of defaults"
    )
    simulations: int | None = Field(
        default=None, ge=100, le=20_000, strict=True, description="About how many each fit may run"
    )
    cautions: tuple[str, ...] = Field(
        default=(), description="Written by the fit, so that what is run on it repeats them"
    )

    @field_validator("mean_age")
    @classmethod
    def _after_infancy(cls, age: str | None) -> str | None:
        if age is not None and not 0.75 <= parse_age(age) <= 50:
            raise ValueError('expected an age from 9 months to 50 years, such as "4.5y".')
        return age

    @model_validator(mode="after")
    def _method_has_its_data(self) -> Self:
        method = self.chosen_method()
        if self.mean_age and method != "mean-age":
            raise ValueError(f'has mean_age, which method = "{method}" cannot use. Remove one.')
        if method == "mean-age" and (self.mean_age is None) == (self.serology is None):
            raise ValueError('needs one of serology and mean_age for the method "mean-age".')
        if method == "mean-age" and self.parameters:
            raise ValueError(
                'has parameters, but the method "mean-age" gives only R0. Remove them.'
            )
        if self.cases is False and method == "peaks":
            raise ValueError('has cases = false, but the method "peaks" needs them. Remove it.')
        if self.serology_year and self.serology is None:
            raise ValueError('has serology_year but no survey. Add serology = "FILE".')
        return self

    def notices(self) -> list[Notice]:
        return [
            Notice("fit-warning", f"The fit warned: {warning}", Level.WARNING)
            for warning in self.cautions
        ]

    def chosen_method(self) -> Method:
        return self.method or ("mean-age" if self.mean_age else "likelihood")
