"""The scenario as one visitor has typed it so far, mistakes included."""

import copy
import itertools
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from koplik.core.errors import InputError
from koplik.core.notices import NoticeList
from koplik.core.provenance import Source
from koplik.inputs.routine import UNDATED_HISTORY_FROM
from koplik.scenario.errors import key_path
from koplik.scenario.programme import DOSES
from koplik.scenario.schema import DATA_TABLES, Scenario

KeyPath = tuple[str | int, ...]
# These describe one place, so they are set aside while another is chosen.
_OF_THE_PLACE = ("title", "history", "data", "places")


class NoHistory(InputError):
    """Nothing says who has been vaccinated."""


@dataclass(frozen=True)
class Refused:
    """Stands in for a value that could not be read, so that its text is not lost."""

    text: str
    reason: str


@dataclass(eq=False)
class Filed:
    """What was copied into the keys from files or an example, and where it came from."""

    # An example's history, which stands in for each part that no uploaded file gives.
    example: dict[str, Any] = field(default_factory=dict)
    dismissed: list[dict[str, Any]] = field(default_factory=list)  # campaigns edited or removed
    values: dict[KeyPath, Any] = field(default_factory=dict)
    campaigns: list[dict[str, Any]] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    notices: NoticeList = field(default_factory=NoticeList)


@dataclass(eq=False)
class Draft:
    """`keys` are a scenario's, except that strategies are a list and each has a `name`.

    Keys that no control edits are kept, and run, as they came.
    """

    keys: dict[str, Any]
    unvaccinated: bool = False
    selected: int = 0  # the strategy whose controls are shown
    uploads: list[Path] = field(default_factory=list)
    uses_data_folder: bool = False
    filed: Filed = field(default_factory=Filed)
    _set_aside: dict[str, tuple[dict[str, Any], bool, bool, Filed]] = field(default_factory=dict)

    @classmethod
    def of(cls, scenario: Scenario, is_example: bool = False) -> "Draft":
        keys = scenario.to_dict()
        typed = keys.get("strategies", {})
        keys["strategies"] = [{"name": name, **typed.get(name, {})} for name in scenario.strategies]
        keys |= {"place": scenario.place[0], "disease": list(scenario.disease)}
        draft = cls(keys, scenario.history is False, selected=min(1, len(scenario.strategies) - 1))
        if draft.unvaccinated:
            del keys["history"]
        for programme in (keys.get("history", {}), *keys["strategies"]):
            for campaign in programme.get("campaigns", ()):
                campaign.setdefault("vaccine", "M")  # must be stated once rubella is chosen
        for dose in DOSES:
            path = ("history", dose, "coverage")
            if isinstance(share := draft.get(path), float):
                draft.set(path, {str(UNDATED_HISTORY_FROM): share})
        draft.uses_data_folder = not draft.has_history
        if is_example and (history := keys.get("history")):
            parts = [key for key in (*DOSES, "campaigns") if key in history]
            draft.filed.example = {key: history.pop(key) for key in parts}
        return draft

    @property
    def strategies(self) -> list[dict[str, Any]]:
        return self.keys["strategies"]

    @property
    def has_history(self) -> bool:
        typed = any(self.get(("history", dose, "coverage")) for dose in DOSES)
        return self.unvaccinated or typed or bool(self.get(("history", "files")))

    def get(self, path: KeyPath) -> Any:
        value: Any = self.keys
        for key in path:
            value = value[key] if isinstance(value, list) else value.get(key)  # type: ignore[index]
            if value is None:
                break
        return value

    def set(self, path: KeyPath, value: Any) -> None:
        """None removes the key, and any table that this leaves empty."""
        *parents, last = path
        table: Any = self.keys
        for key in parents:
            table = table[key] if isinstance(table, list) else table.setdefault(key, {})  # type: ignore[index]
        if value is not None:
            table[last] = value
            return
        if isinstance(table, list) or last in table:
            del table[last]  # type: ignore[arg-type]
        if not table and parents and isinstance(parents[-1], str):
            self.set(tuple(parents), None)

    def append(self, path: KeyPath, item: dict[str, Any]) -> None:
        self.set(path, [*(self.get(path) or ()), item])

    def choose_place(self, name: str) -> None:
        own = {key: self.keys.pop(key) for key in _OF_THE_PLACE if key in self.keys}
        state = own, self.unvaccinated, self.uses_data_folder, self.filed
        self._set_aside[self.keys["place"]] = state
        fresh: tuple[dict[str, Any], bool, bool, Filed] = {}, False, True, Filed()
        own, self.unvaccinated, self.uses_data_folder, self.filed = self._set_aside.pop(name, fresh)
        self.keys |= own | {"place": name}

    @property
    def places_seen(self) -> list[str]:
        return [self.keys["place"], *self._set_aside]

    def add_strategy(self, keys: dict[str, Any], name: str) -> None:
        taken = {strategy["name"] for strategy in self.strategies}
        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        free = next(option for option in names if option not in taken)
        self.strategies.append(copy.deepcopy(keys) | {"name": free})
        self.selected = len(self.strategies) - 1

    def copy_strategy(self) -> None:
        self.add_strategy(self.strategies[self.selected], f"{self.name_of(self.selected)} (copy)")

    def remove_strategy(self) -> None:
        del self.strategies[self.selected]
        self.selected = min(self.selected, len(self.strategies) - 1)

    def make_baseline(self) -> None:
        self.strategies.insert(0, self.strategies.pop(self.selected))
        self.selected = 0

    def name_of(self, index: int) -> str:
        name = self.strategies[index]["name"]
        return name.text if isinstance(name, Refused) else str(name)

    def location(self, path: KeyPath) -> str:
        """A path as error messages write it."""
        if path[0] == "strategies" and len(path) > 1:
            path = ("strategies", self.name_of(int(path[1])), *path[2:])
        return key_path(path)

    def scenario(self) -> Scenario:
        """For a draft in which nothing is refused."""
        if not self.has_history:
            raise NoHistory(f"Koplik has no vaccination history for {self.keys['place']} yet.")
        strategies = {
            strategy["name"]: {key: value for key, value in strategy.items() if key != "name"}
            for strategy in self.strategies
        }
        history = False if self.unvaccinated else self.keys["history"]
        return Scenario(**self.keys | {"strategies": strategies, "history": history})

    def data_tables(self) -> tuple[dict[str, Any], str | None]:
        """The place's own tables by kind, and the country that it borrows from."""
        own = {key: self.keys[key] for key in ("place", "data", "places") if key in self.keys}
        scenario = Scenario(**own, years=[2000, 2000])
        layers = [scenario.data, *(place.data for place in scenario.places.values())]
        tables = {
            kind: found for d in layers for kind in DATA_TABLES if (found := getattr(d, kind))
        }
        return tables, layers[-1].borrow_from or scenario.data.borrow_from
