"""What `[districts]` may hold."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WrapSerializer,
    WrapValidator,
)

from koplik.scenario.values import Section, Table, as_list


def _as_text(value: object) -> object:
    """A year or a code may be typed without quotes."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


Text = Annotated[str, BeforeValidator(_as_text)]


class MappedFile(Section):
    """A table whose columns need explaining. The keys are the flags of `koplik data add`."""

    file: Table
    table: str | None = Field(default=None, description="The kind of table, such as cases")
    column: dict[str, Text] = Field(default_factory=dict, description="name = the file's header")
    where: dict[str, Annotated[tuple[Text, ...], BeforeValidator(as_list)]] = Field(
        default_factory=dict, description="header = the value, or values, of the rows to read"
    )
    set: dict[str, Text] = Field(default_factory=dict, description="name = a value for every row")


def _is_mapped(value: Any) -> bool:
    if not isinstance(value, dict):
        return isinstance(value, MappedFile)
    # Columns typed in place are all lists.
    return "file" in value or not all(isinstance(cells, list) for cells in value.values())


DistrictFile = Annotated[
    Annotated[Table, Tag("<file>")] | Annotated[MappedFile, Tag("<mapped>")],
    Discriminator(lambda value: "<mapped>" if _is_mapped(value) else "<file>"),
]


def _path_or_geojson(value: Any, parse_path: Any) -> Any:
    value = getattr(value, "__geo_interface__", value)  # such as a GeoDataFrame
    if isinstance(value, dict) and value.get("type") == "FeatureCollection":
        return value
    if not isinstance(value, str | Path):
        raise ValueError('expected the path of a map, such as "districts.geojson".')
    return parse_path(value)


Boundaries = Annotated[
    Table,
    WrapValidator(_path_or_geojson),
    WrapSerializer(lambda value, _: value.as_posix() if isinstance(value, Path) else value),
]


class DistrictSettings(Section):
    """The districts of a place, which inherit from it whatever their tables lack."""

    files: Annotated[tuple[DistrictFile, ...], BeforeValidator(as_list)] = Field(
        min_length=1, description="A sheet of districts, and any tables with a district column"
    )
    boundaries: Boundaries | None = Field(
        default=None, description="A map: GeoJSON, TopoJSON, or a shapefile, zipped or not"
    )
    aliases: dict[str, Text] = Field(
        default_factory=dict, description='Two spellings of one name; "" leaves its rows out'
    )
    whole_country: bool | None = Field(
        default=None,
        strict=True,
        description="Whether the districts make up the place; by default, judged by population",
    )
