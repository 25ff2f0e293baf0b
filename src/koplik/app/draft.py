"""One place's scenario as a visitor has typed it so far, mistakes included."""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from koplik.core.notices import NoticeList
from koplik.core.provenance import Source
from koplik.inputs.routine import UNDATED_HISTORY_FROM
from koplik.readers.places import resolve_place
from koplik.report.language import _
from koplik.scenario.errors import key_path
from koplik.scenario.programme import DOSES

Keys = dict[str, Any]
KeyPath = tuple[str | int, ...]
# What a scenario is wanted for. A mistake in a strategy must not hold back the brief.
Purpose = Literal["brief", "districts", "strategies"]

CAMPAIGNS: KeyPath = ("history", "campaigns")
OWN = "app"  # the table of what is typed in the app but is no key of a scenario, such as a budget
_OF_STRATEGIES_ONLY = ("title", "disease", "model", "crs", "uncertainty")


@dataclass(frozen=True)
class Refused:
    """Stands in for a value that could not be read, so that its text is not lost."""

    text: str
    reason: str


@dataclass(eq=False)
class Filed:
    """What was copied into the keys from files or an example, and where it came from."""

    values: dict[KeyPath, Any] = field(default_factory=dict)
    replaced: dict[KeyPath, Any] = field(default_factory=dict)  # a scenario's own tables
    campaigns: list[Keys] = field(default_factory=list)
    # The held phases of rounds that also had planned ones, for where those do not count.
    held_phases: list[Keys] = field(default_factory=list)
    sources: list[Source] = field(default_factory=list)
    notices: NoticeList = field(default_factory=NoticeList)


@dataclass(eq=False)
class Draft:
    """`keys` are a scenario's, except that strategies are a list and each has a `name`.

    Keys that no control edits are kept, and run, as they came. Paths are relative to the
    visitor's folder.
    """

    keys: Keys
    unvaccinated: bool = False
    uses_data_folder: bool = False
    unused_uploads: list[str] = field(default_factory=list)  # they came before its own history
    example_history: Keys = field(default_factory=dict)  # stands in for what no upload gives
    dismissed_campaigns: list[Keys] = field(default_factory=list)  # filed, then edited or removed
    blanked: list[str] = field(default_factory=list)  # the keys of filed values that were emptied
    other_strategies: list[Keys] = field(default_factory=list)  # set aside for the other disease
    selected: int = 0  # the strategy whose controls are shown
    filed: Filed = field(default_factory=Filed)

    @classmethod
    def of(cls, keys: Keys, is_example: bool = False) -> "Draft":
        """From the keys of a valid scenario of one place, as `Scenario.to_dict` gives them."""
        typed = keys.get("strategies") or {"current": {}}
        keys = keys | {
            "strategies": [{"name": name, **strategy} for name, strategy in typed.items()],
            "place": keys["place"][0],
            "disease": keys.get("disease", ["measles"]),
        }
        draft = cls(keys, keys.get("history") is False, selected=min(1, len(typed) - 1))
        if draft.unvaccinated:
            del keys["history"]
        for programme in (keys.get("history", {}), *draft.strategies):
            for campaign in programme.get("campaigns", ()):
                campaign.setdefault("vaccine", "M")  # must be stated once rubella is chosen
        for dose in DOSES:
            path = ("history", dose, "coverage")
            if isinstance(share := draft.get(path), float):
                draft.set(path, {str(UNDATED_HISTORY_FROM): share})
        draft.uses_data_folder = not draft.has_history
        if is_example and (history := keys.get("history")):
            parts = [key for key in (*DOSES, "campaigns") if key in history]
            draft.example_history = {key: history.pop(key) for key in parts}
        return draft

    @property
    def code(self) -> str:
        """The country's ISO3 code, or the name of a place that is no country."""
        return resolve_place(self.keys["place"]) or self.keys["place"]

    @property
    def strategies(self) -> list[Keys]:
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

    def append(self, path: KeyPath, item: Any) -> None:
        self.set(path, [*(self.get(path) or ()), item])

    def add_strategy(self, keys: Keys, name: str) -> None:
        taken = {strategy["name"] for strategy in self.strategies}
        names = itertools.chain([name], (f"{name} {number}" for number in itertools.count(2)))
        free = next(option for option in names if option not in taken)
        self.strategies.append(copy.deepcopy(keys) | {"name": free})
        self.selected = len(self.strategies) - 1

    def copy_strategy(self) -> None:
        name = _("{name} (copy)").format(name=self.name_of(self.selected))
        self.add_strategy(self.strategies[self.selected], name)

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

    def keys_for(self, purpose: Purpose) -> Keys:
        """The keys that bear on one purpose, with the strategies still a list."""
        keys = {key: value for key, value in self.keys.items() if key != OWN}
        programmes = [keys.get("history", {}), *(self.strategies * (purpose == "strategies"))]
        campaigns = [one for programme in programmes for one in programme.get("campaigns", ())]
        if purpose != "districts" and not any("districts" in campaign for campaign in campaigns):
            keys.pop("districts", None)
        if self.unvaccinated:
            keys["history"] = False
        elif phases := self._held_phases(counts_planned=purpose != "strategies"):
            campaigns = [*(self.get(CAMPAIGNS) or ()), *phases]
            keys["history"] = keys.get("history", {}) | {"campaigns": campaigns}
        if purpose == "strategies":
            return keys
        baseline = {key: self.strategies[0][key] for key in DOSES if key in self.strategies[0]}
        keys = {key: value for key, value in keys.items() if key not in _OF_STRATEGIES_ONLY}
        return keys | {"strategies": [{"name": "current"} | baseline]}

    def _held_phases(self, counts_planned: bool) -> list[Keys]:
        """Those whose whole round is not counted, whether as planned or as confirmed since."""
        years = [
            int(keys["date"][:4])
            for keys in self.get(CAMPAIGNS) or ()
            if isinstance(keys.get("date"), str)
            and (
                counts_planned
                if keys.get("status") == "planned"
                else keys not in self.filed.campaigns
            )
        ]
        phases = self.filed.held_phases
        return [
            keys for keys in phases if all(abs(int(keys["date"][:4]) - year) > 1 for year in years)
        ]


def scenario_keys(keys: Keys) -> Keys:
    """A draft's keys, in which nothing is refused, as a scenario file holds them."""
    strategies = {
        strategy["name"]: {key: value for key, value in strategy.items() if key != "name"}
        for strategy in keys["strategies"]
    }
    return keys | {"strategies": strategies}


def refused_in(value: Any, path: KeyPath = ()) -> Iterator[tuple[KeyPath, Refused]]:
    if isinstance(value, Refused):
        yield path, value
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from refused_in(item, (*path, key))
