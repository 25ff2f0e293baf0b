"""Matching the names of districts across files. It never guesses: a near miss is only suggested."""

import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from koplik.core.districts import Mask
from koplik.core.errors import InputError
from koplik.core.words import listed, plural

REST_OF_COUNTRY = "Rest of country"
_MAX_LISTED = 30
_MAX_SUGGESTED = 200  # each is compared with every name
# Words for the kind of area, which one file adds and another leaves out.
_KIND_OF_AREA = re.compile(
    r"^(?:zone de sant[eé]|zs|province|r[eé]gion|district|distrito|provincia)(?: d[eu])? "
    r"| (?:county|district|state|province|region|lga|(?:health )?zone|zone de sant[eé])$",
    re.IGNORECASE,
)


@lru_cache(maxsize=65536)
def name_key(name: str) -> str:
    """A name without case, accents, spaces or punctuation. Other scripts keep their vowel signs."""
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    kept = "".join(char for char in letters if unicodedata.category(char)[0] in "LNM")
    return kept or name


def _bare(name: str) -> str:
    return _KIND_OF_AREA.sub("", name.replace("_", " ").strip())


def qualified(name: str, region: str) -> str:
    return f"{name} ({region})" if region else name


@dataclass(frozen=True)
class Unmatched:
    """A name with no counterpart. `aliases[alias] = one of choices` settles it."""

    name: str
    region: str
    source: str  # the file in which the match failed
    nearest: str | None
    alias: str
    choices: tuple[str, ...]

    def as_alias(self) -> str:
        """The entry of `aliases` that would match it with the nearest name."""
        texts = (json.dumps(text, ensure_ascii=False) for text in (self.alias, self.nearest or "?"))
        return " = ".join(texts)


def unmatched_names(
    names: Iterable[tuple[str, str, str]], source: str, choices: Iterable[str]
) -> list[Unmatched]:
    """A record for each (name, region, alias), with the nearest of the choices."""
    in_order = tuple(sorted(set(choices)))
    by_key = {name_key(choice): choice for choice in in_order}
    records = []
    for index, (name, region, alias) in enumerate(names):
        close = index < _MAX_SUGGESTED and get_close_matches(name_key(name), by_key, 1, 0.4)
        nearest = by_key[close[0]] if close else None
        records.append(Unmatched(name, region, source, nearest, alias, in_order))
    return records


def alias_list(unmatched: Sequence[Unmatched]) -> str:
    entries = [record.as_alias() for record in unmatched[:_MAX_LISTED]]
    more = f" and {len(unmatched) - _MAX_LISTED:,} more" if len(unmatched) > _MAX_LISTED else ""
    return f"aliases = {{ {', '.join(entries)} }}{more}"


class UnmatchedNames(InputError):
    """Names in tables that are not those of the districts."""

    def __init__(self, unmatched: Sequence[Unmatched]) -> None:
        self.unmatched = tuple({record.alias: record for record in unmatched}.values())
        files = " and ".join(dict.fromkeys(record.source for record in unmatched))
        super().__init__(
            f"{plural(len(self.unmatched), 'name')} in {files} cannot be matched with one "
            "district of the sheet. Each is shown with the nearest name; check them, and add the "
            f"right ones under [districts]:\n{alias_list(self.unmatched)}\n"
            'An alias to "" leaves that name\'s rows out; `where`, in a mapping, leaves out many.'
        )

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), (self.unmatched,)


@dataclass(frozen=True, eq=False)
class Aliases:
    """Pairs of spellings, which work in either direction. An alias to "" leaves a name out."""

    typed: Mapping[str, str]

    @cached_property
    def _others(self) -> dict[str, list[str]]:
        others = defaultdict(list)
        for name, other in [*self.typed.items(), *(pair[::-1] for pair in self.typed.items())]:
            others[name_key(name)].append(other.strip())
        return others

    def of(self, name: str) -> list[str]:
        return list(filter(None, self._others.get(name_key(name), ())))

    def leaves_out(self, *names: str) -> bool:
        return any(name and "" in self._others.get(name_key(name), ()) for name in names)


class NameIndex:
    """Finds the positions of a name in a list: as written, by an alias, or without "County"."""

    def __init__(self, names: Iterable[str], aliases: Aliases) -> None:
        self._aliases = aliases
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._bare: dict[str, list[int]] = defaultdict(list)
        for position, name in enumerate(names):
            if name:
                self._exact[name_key(name)].append(position)
                self._bare[name_key(_bare(name))].append(position)

    def find(self, name: str) -> list[int]:
        others = [*self._aliases.of(name), *self._aliases.of(_bare(name))]
        for index, spellings in (
            (self._exact, [name]),
            (self._exact, others),
            (self._bare, map(_bare, [name, *others])),
        ):
            if found := {at for text in spellings for at in index.get(name_key(text), ())}:
                return sorted(found)
        return []


@dataclass(frozen=True, eq=False)
class Roster:
    """The districts, each known by its region and name."""

    names: tuple[str, ...]
    regions: tuple[str, ...]  # "" where there is none
    aliases: Aliases

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """Names that differ: with the region, where two districts share one."""
        counts = Counter(map(name_key, self.names))
        return tuple(
            qualified(name, region) if counts[name_key(name)] > 1 else name
            for name, region in zip(self.names, self.regions, strict=True)
        )

    @cached_property
    def _by_name(self) -> NameIndex:
        return NameIndex(self.names, self.aliases)

    @cached_property
    def _by_region(self) -> NameIndex:
        return NameIndex(self.regions, self.aliases)

    @cached_property
    def _by_both(self) -> NameIndex:
        return NameIndex(map(qualified, self.names, self.regions), self.aliases)

    def listed(self, chosen: ArrayLike) -> str:
        """The labels of the districts for which `chosen` is true, within a sentence."""
        return listed(self.labels[at] for at in np.flatnonzero(chosen).tolist())

    def in_region(self, region: str) -> list[int]:
        return self._by_region.find(region)

    def named(self, name: str, region: str = "") -> list[int]:
        """The districts that a row could mean. A region counts only if the sheet has regions."""
        full_name = qualified(name, region)
        if region and (found := self._by_both.find(full_name)):
            return found
        for other in self.aliases.of(full_name) if region else ():
            if found := self._by_name.find(other):
                return found
        found = self._by_name.find(name) or self._by_both.find(name)
        if not (region and found) or not any(self.regions[at] for at in found):
            return found
        members = set(self.in_region(region))
        return [at for at in found if at in members]

    def members(self, names: Iterable[str], where: str) -> Mask:
        """The districts that a list of districts and regions stands for."""
        names, chosen = list(names), np.zeros(len(self), dtype=bool)
        regions = self.are_regions(names)
        for name in names:
            region, found = self.in_region(name), self.named(name)
            if region and (regions or not found):
                found = region
            elif region and region != found:
                raise InputError(
                    f'{where} has "{name}", which is both a region and a district. For the '
                    f'district, write "{qualified(self.names[found[0]], self.regions[found[0]])}"; '
                    "for the region, list it with regions only."
                )
            elif len(found) > 1:
                labels = " or ".join(f'"{self.labels[at]}"' for at in found)
                raise InputError(f'{where} has "{name}", a name that is shared. Write {labels}.')
            elif not found:
                choices = filter(None, (*self.labels, *self.regions))
                nearest = unmatched_names([(name, "", name)], where, choices)[0].nearest
                advice = f'Did you mean "{nearest}"?' if nearest else "Check the sheet's names."
                raise InputError(f'{where} has "{name}", which is no district or region. {advice}')
            chosen[found] = True
        return chosen

    def are_regions(self, names: Iterable[str]) -> bool:
        """Whether a list is one of regions, some of which may have a district of the same name."""
        known = [name for name in names if self.in_region(name) or self.named(name)]
        return bool(known) and all(self.in_region(name) for name in known)
