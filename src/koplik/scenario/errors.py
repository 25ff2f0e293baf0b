"""Pydantic's findings as one sentence with the place, the value and the remedy."""

import json
import re
import typing
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from koplik.core.errors import InputError, suggestion

Location = Sequence[int | str]

_EXPECTED_BY_TYPE = {
    "model_type": "a table of keys and values, such as { key = value }",
    "dict_type": "a table of keys and values, such as { key = value }",
    "tuple_type": "a list in square brackets",
    "list_type": "a list in square brackets",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "float_type": "a number",
    "float_parsing": "a number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
}


def input_error(error: ValidationError, root: type[BaseModel], within: Location = ()) -> InputError:
    """The first finding. A misspelt key goes first, as it also makes the right one go missing."""
    findings = error.errors(include_url=False)
    finding = next((found for found in findings if found["type"] == "extra_forbidden"), findings[0])
    return InputError(_describe(finding, root, within))


def key_path(location: Location) -> str:
    """A location as the user would write it; items of a list count from 1."""
    text = ""
    for part in location:
        if isinstance(part, int):
            text += f"[{part + 1}]" if part < 1000 else f".{part}"  # a large one is a year
        elif not re.fullmatch(r"<.*>|\[key\]", part):
            text += f".{part}" if re.fullmatch(r"[\w-]+", part) else f'."{part}"'
    return text.removeprefix(".")


def _describe(finding: ErrorDetails, root: type[BaseModel], within: Location) -> str:
    location, kind, value = finding["loc"], finding["type"], finding["input"]
    where = key_path([*within, *location]) or "The scenario"
    if kind == "extra_forbidden":
        advice = suggestion(str(location[-1]), _keys_at(root, location[:-1]))
        return f"{where} is not a known key. {advice}"
    if kind == "missing":
        return f"{where} is missing. Add it{_EXAMPLES.get(str(location[-1]), '')}."
    reason = finding["msg"].removeprefix("Value error, ")
    if kind == "value_error" and isinstance(value, dict | BaseModel) and "expected" not in reason:
        return f"{where} {reason}" if location or within else reason
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", finding["ctx"]["expected"])
        reason = f"that is not a choice. {suggestion(str(value), choices)}" if choices else reason
    elif kind in _EXPECTED_BY_TYPE:
        reason = f"expected {_EXPECTED_BY_TYPE[kind]}."
    elif kind != "value_error":
        reason = re.sub(r"^\w+ should (be|have)", "expected", reason) + "."
        reason = reason.replace(" after validation", "")
    verb = "has the key" if location and location[-1] == "[key]" else "is"
    if verb != "is":
        where = key_path([*within, *location[:-2]])
    # A single value stands for a list of one, and its user never typed an index.
    return f"{where.removesuffix('[1]')} {verb} {_show(value)}; {reason}"


_EXAMPLES = {
    "place": ', as in place = "Nigeria"',
    "years": ", as in years = [2026, 2050]",
    "ages": ', as in ages = "9-59m"',
    "coverage": ", as in coverage = 0.9",
}


def _show(value: object) -> str:
    try:
        text = json.dumps(value, ensure_ascii=False)
    except TypeError:
        text = "a DataFrame" if hasattr(value, "columns") else " ".join(str(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def _keys_at(root: type[BaseModel], location: Location) -> list[str]:
    """The keys that the table at a location may hold."""
    table = root
    for part in location:
        field = table.model_fields.get(str(part))
        if field is not None:
            table = next(_tables_in(field.annotation), table)
    return [field.alias or name for name, field in table.model_fields.items()]


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _tables_in(argument)
