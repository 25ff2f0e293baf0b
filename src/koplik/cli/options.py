"""The arguments that commands share, each with its help."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

ScenarioName = Annotated[str, Parameter(help="A scenario file, or an example's name.")]
Out = Annotated[Path | None, Parameter(help="The results folder; by default, one in results/.")]
Models = Annotated[
    list[str] | None,
    Parameter(negative=(), help="A model in place of the scenario's. Repeat it for several."),
]
Draws = Annotated[int | None, Parameter(help="The number of draws of the uncertain inputs.")]
Seed = Annotated[int | None, Parameter(help="The same seed gives the same answer.")]
Workers = Annotated[int | None, Parameter(help="The number of threads; by default, one a core.")]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler to run on.")]
Language = Annotated[
    Literal["en", "fr"],
    Parameter(help="That of the report and the workbook. The French is model-translated."),
]
AsOf = Annotated[
    str | None,
    Parameter(help="The month, as YYYY-MM, from which reports are unseen; by default, this one."),
]
