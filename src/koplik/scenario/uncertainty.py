"""The `[uncertainty]` table: what varies from draw to draw."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from koplik.scenario.values import Section

MAX_DRAWS = 100_000


class Distribution(Section):
    """One key that names the family and holds its numbers."""

    triangular: tuple[float, float, float] | None = None  # low, mode, high
    uniform: tuple[float, float] | None = None  # low, high
    normal: tuple[float, float] | None = None  # mean, standard deviation
    lognormal: tuple[float, float] | None = None  # median, standard deviation of the logarithm
    beta: tuple[float, float] | None = None  # the two shapes
    # Joint samples: a draw takes the same position in every list of the same length.
    values: tuple[float, ...] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _is_one_proper_distribution(self) -> Self:
        if len(self.model_dump(exclude_none=True)) != 1:
            raise ValueError("must name one distribution, such as { uniform = [12, 18] }.")
        if self.triangular and list(self.triangular) != sorted(self.triangular):
            raise ValueError("is out of order. Write triangular = [low, most likely, high].")
        if self.uniform and self.uniform[0] > self.uniform[1]:
            raise ValueError("is out of order. Write uniform = [low, high].")
        if self.normal and self.normal[1] <= 0:
            raise ValueError("needs a spread above 0. Write normal = [mean, standard deviation].")
        if self.lognormal and min(self.lognormal) <= 0:
            raise ValueError(
                "needs numbers above 0. Write lognormal = [median, standard deviation of the log]."
            )
        if self.beta and min(self.beta) <= 0:
            raise ValueError("needs two shapes above 0, such as beta = [18, 2].")
        return self

    def __str__(self) -> str:
        ((family, numbers),) = self.model_dump(exclude_none=True).items()
        if family == "values":
            return f"{len(numbers)} values from {min(numbers):.3g} to {max(numbers):.3g}"
        return f"{family}({', '.join(f'{number:.3g}' for number in numbers)})"


def _entry_kind(value: Any) -> str:
    is_table_of_tables = isinstance(value, dict) and all(
        isinstance(item, dict | Distribution) for item in value.values()
    )
    return "<disease>" if is_table_of_tables else "<parameter>"


# A model's table holds distributions by parameter, or a table of them for one disease.
ModelDistributions = dict[
    str,
    Annotated[
        Annotated[Distribution, Tag("<parameter>")]
        | Annotated[dict[str, Distribution], Tag("<disease>")],
        Discriminator(_entry_kind),
    ],
]


class PlaceUncertainty(Section):
    parameters: dict[str, ModelDistributions] = Field(default_factory=dict)


class Uncertainty(PlaceUncertainty):
    draws: int = Field(default=200, ge=0, le=MAX_DRAWS, strict=True)
    seed: int = Field(default=0, ge=0, strict=True)
    fatality_factor: Distribution | None = None
    campaign_coverage_factor: Distribution | None = None
    costs: dict[str, Distribution] = Field(default_factory=dict)
