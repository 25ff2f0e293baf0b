"""Forms as plain data. The browser can only act through a control that a form holds."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from koplik.app.draft import Draft, KeyPath, Refused
from koplik.app.forms.formats import TEXT, Format
from koplik.core.errors import InputError
from koplik.report.language import _
from koplik.scenario.errors import key_path

# "entry" is one line of a list, and "side" a part of the sidebar that folds.
Layout = Literal[
    "stack", "row", "buttons", "entry", "card", "open", "folded", "side", "side-folded"
]


@dataclass(frozen=True)
class Slider:
    low: int
    high: int
    rest: int = 0  # where it stands while its box is blank
    step: int = 1


@dataclass(frozen=True)
class Control:
    id: str
    label: str
    widget: Literal["text", "select", "checkbox", "radio", "button"]
    act: Callable[[str], object]
    value: str = ""  # "on" when ticked
    path: KeyPath = ()
    hint: str = ""
    placeholder: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)  # for text, only suggestions
    slider: Slider | None = None
    # What acting on it does, beyond changing a value.
    reshapes: bool = False  # the forms must be drawn again
    discards: bool = False  # it can be undone
    is_primary: bool = False  # the button that most people came for
    short_label: str = ""  # shown on a button, where its surroundings say the rest
    mirrors: str = ""  # the id of a box whose text this label follows


@dataclass(frozen=True)
class Group:
    """Items are controls, groups, and sentences of advice."""

    title: str
    items: Sequence["Item"]
    path: KeyPath = ()
    layout: Layout = "stack"

    @property
    def id(self) -> str:
        return id_of(self.path) if self.path else re.sub(r"\W+", "-", f"group {self.title}").lower()


@dataclass(frozen=True)
class Grid:
    """A table of controls, whose labels are read out but not shown."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Control | str]]


@dataclass(frozen=True)
class Text:
    """A sentence that matters more than advice does."""

    text: str
    tone: Literal["plain", "caution"] = "plain"


Item = Control | Group | Grid | Text | str


def id_of(path: KeyPath) -> str:
    return "-".join(map(str, ("key", *path)))


def box(
    draft: Draft, path: KeyPath, label: str, form: Format, needed: bool = False, **more: Any
) -> Control:
    """A text box for one key. Blank removes the key, unless it is needed."""

    def act(typed: str) -> None:
        text, name = typed.strip(), _without_unit(label)
        try:
            blank = Refused(typed, _("{name} needs a value.").format(name=name)) if needed else None
            draft.set(path, form.read(text) if text else blank)
        except ValueError as error:
            reason = _("{name} is “{text}”; {reason}").format(name=name, text=text, reason=error)
            draft.set(path, Refused(typed, reason))

    value = draft.get(path)
    shown = value.text if isinstance(value, Refused) else "" if value is None else form.show(value)
    return Control(id_of(path), label, "text", act, shown, path, **more)


def menu(
    draft: Draft, path: KeyPath, label: str, choices: Mapping[str, str], form: Format = TEXT
) -> Control:
    """A value that came from a file is offered too, so that the menu never shows another."""
    control = box(draft, path, label, form)
    own = {control.value: control.value} if control.value not in choices else {}
    return replace(control, widget="select", choices={**choices, **own})


def translated(choices: Mapping[str, str]) -> dict[str, str]:
    return {value: _(label) for value, label in choices.items()}


def button(name: str, label: str, act: Callable[[], object], **more: Any) -> Control:
    return Control(name, label, "button", lambda text: act(), reshapes=True, **more)


def tick(
    name: str, label: str, ticked: bool, act: Callable[[bool], object], **more: Any
) -> Control:
    value = "on" if ticked else ""
    return Control(name, label, "checkbox", lambda text: act(text == "on"), value, **more)


def within(item: Item) -> Iterator[Control | Group]:
    if isinstance(item, Control | Group):
        yield item
    if isinstance(item, Group):
        for member in item.items:
            yield from within(member)
    if isinstance(item, Grid):
        yield from (cell for row in item.rows for cell in row if isinstance(cell, Control))


def unshown_keys(draft: Draft, group: Group) -> list[str]:
    """The keys under a group's path that an uploaded scenario set, and that no control shows."""
    shown = {part.path for part in within(group) if isinstance(part, Control)}
    leading_on = {path[:length] for path in shown for length in range(len(path))}

    def under(path: KeyPath) -> Iterator[str]:
        if path in leading_on and (table := draft.get(path)):
            for key in range(len(table)) if isinstance(table, list) else table:
                yield from under((*path, key))
        elif path not in shown and draft.get(path):
            yield key_path(path[len(group.path) :])

    return list(under(group.path))


def locate(error: InputError, draft: Draft, parts: Sequence[Control | Group]) -> dict[str, str]:
    """The message under the id of the control or group that it names most exactly, or under ""."""
    message = str(error)
    named = {draft.location(part.path): part for part in parts if part.path}
    for where in sorted(named, key=len, reverse=True):
        # A key of one word, such as "place", is also an ordinary word further on in a sentence.
        pattern = rf"{'' if '.' in where else '^'}{re.escape(where)}(?![\w-])"
        if re.search(pattern, message):
            part = named[where]
            label = _without_unit(part.label) if isinstance(part, Control) else part.title
            if label and message.startswith(f"{where} "):
                message = label + message.removeprefix(where)
            return {part.id: message}
    return {"": message}


def _without_unit(label: str) -> str:
    return label.partition(",")[0]
