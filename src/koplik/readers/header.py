"""A table's column labels, and what they stand for in English, French, Spanish and Portuguese."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from koplik.readers.kinds import Kind

GIVEN = "--set "  # starts the label of a column that the user gave as one value
_GUARDED = re.compile(r"'(?='*[=+\-@])")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")
_DATE = r"(date|fecha|data|dt)"
_DATE_CELL = re.compile(r"\d{1,4}[-/. ]\w+[-/. ,]+\w+.*|\d{4}[-/.,]\d+|\w+\.? \d+,? \d{4}|\d{4,8}")
# Patterns of keys that stand for one of ours where that is absent, the best first.
_SYNONYMS = {
    "country": [
        r"(nomdu|nombredel)?pa[yi]s",
        "geographicarea|admin0(name)?|adm0name|orgunitlevel1",
    ],
    "iso3": [r"iso3?countrycode|(code|codigo)iso3?|refarea|countryiso3?(code)?"],
    "place": ["lieu|lugar"],
    "year": [r"(annee|an|ano|anio)(epi\w*)?|(epi|iso|survey|population|reporting)year"],
    "period": ["periodid|periodcode", "periodname|periode|periodo|pe"],
    "month": ["mois|mes"],
    "week": [r"(epi|iso|epidemiological)?(week|wk)(no|num|number)?|sem|se|semai?n[ea](epi\w*)?"],
    "date": [
        r".*(rashonset|rashdate|dateofrash|eruption|exantema).*",
        rf"{_DATE}.*(onset|debut|inicio).*|(symptom)?onset(date)?",
        rf"{_DATE}.*(notifica|report|consult).*|(notification|report(ing)?|consultation)date",
        rf"{_DATE}.*admiss?i.*|admissiondate|week(start|end)(ing|date)?|startdate|{_DATE}",
    ],
    "cases": [
        r"(n|no|nb|num|number|nombre|numero|total|new|reported|confirmed)?(of|de)?"
        r"(cases|cas|casos)(count|total|confirmed|confirmes|confirmados|notifies|notificados)?",
        "casecounts?",
    ],
    "disease": ["maladie|enfermedad|doenca"],
    "vaccine": ["vaccin|vacuna|vacina|antigene|antigeno"],
    "coverage": [r"(tauxde)?couverture(vaccinale)?|cobertura(vacinal|vacunal|devacunacion)?"],
    "age": [
        r"(age|edad|idade)(in|en|em)?(years|ans|annees|anos)?|patientage|agebin",
        r"(age|edad|idade)(in|en|em)?(months|mois|meses)",
        r"(tranche|groupe|classe)d?age|grupo(de)?edad|grupoetario|faixaetaria",
    ],
    "ages": ["agescibles|edades|idades"],
    "ageunit": [r"ageunits|unitofage|united?age|unidade?de(edad|idade)"],
    "sex": ["sexe|sexo|genre|sexpatient|patientsex"],
    "population": [r"(total)?(pop|population|poblacion|populacao)(totale?)?|habitant(e?s)"],
    "births": [r"(annual|live)births|naissances(vivantes)?|nacimientos|nas?cidosvivos|nascimentos"],
    "under5": [
        r"(pop|population|children)?(u5|under5|underfive)(s|years|pop|population)?",
        r"(enfants(de)?)?moinsde5ans|menoresde5(anos)?",
    ],
    "latitude": ["lat|latitud"],
    "longitude": ["lon|long|lng|longitud"],
    "costperdose": ["coutpardose|costo?pordosis|custopordose"],
    "mortality": ["mortalite|mortalidade?"],
    "fertility": ["fecondite|fecundidade?"],
    "fatality": ["letalite|letalidade?"],
    "positive": ["(sero)?positi(fs?|vos?)"],
    "percentpositive": [
        "(pourcentage|porcentaje|percentage[m]?|pct|proportion)(de)?(sero)?positi.*"
    ],
    "negative": ["(sero)?negati(fs?|vos?)"],
    "tested": ["testes|testados|analizados|examinados|samplesize|numbertested"],
    "indicator": ["dataname|dataelement(name)?|indicateur|indicador|donnees|datos|dados|data|dx"],
    "value": ["valeur|valor|obsvalue"],
    "classification": [r"(final|case|epi)*class?ifica\w+|casestatus"],
}
_PERSONAL = re.compile(
    r".*(patient|phone|address|adresse|birthdate|dateofbirth|caseid|epid|outcome).*"
    r"|(first|last|sur|full|family|given|child)?names?|(pre|post)?noms?|nombres?|nome|id|dob"
)


def clean(text: str) -> str:
    """A cell without stray spaces, control characters or the apostrophe that guards a formula."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = " ".join(text.split())
    return text[1:] if _GUARDED.match(text) else text


def key_of(text: str) -> str:
    """Letters and digits only, in lower case and without accents, for comparing names."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


@lru_cache(maxsize=4096)
def column_key(label: str) -> str:
    """Brackets hold a unit, as in "population (thousands)", and are no part of the name."""
    return key_of(re.sub(r"[(\[].*[)\]]", "", label))


@dataclass(frozen=True)
class Header:
    labels: tuple[str, ...]
    names: Mapping[str, str] = field(default_factory=dict)  # labels read as another name
    expect: Kind | None = None  # what the caller takes the table for
    title: str = ""  # the text above it
    below: Sequence[Sequence[str]] = ()  # the first rows

    def meaning(self, label: str) -> str:
        return self.names.get(label, label)

    def key(self, label: str) -> str:
        return column_key(self.meaning(label))

    def renamed(self, names: Mapping[str, str]) -> "Header":
        """Any other column that had one of those names no longer answers to it."""
        taken = set(map(column_key, names.values()))
        displaced = {label: "" for label in (*self.labels, *self.names) if self.key(label) in taken}
        return replace(self, names={**self.names, **displaced, **names})

    def is_given(self, key: str) -> bool:
        """Whether the user gave one value for every row."""
        return any(label.startswith(GIVEN) for label in self.all(key))

    @property
    def is_tidy(self) -> bool:
        """Whether it is in Koplik's own layout, whose units are fixed and need no guess."""
        return any(column_key(label) == "place" for label in self.all("place"))

    def all(self, key: str) -> list[str]:
        return self._labels_by_key.get(key, [])

    def has(self, *keys: str) -> bool:
        """Whether any of those columns is there."""
        return any(key in self._labels_by_key for key in keys)

    def matching(self, parse: Callable[[str], Any]) -> list[str]:
        return [label for label in self.labels if parse(self.meaning(label)) is not None]

    def sample(self, label: str) -> list[str]:
        """The column's filled cells among the first rows."""
        at = self.labels.index(label) if label in self.labels else len(self.labels)
        return [row[at] for row in self.below if at < len(row) and row[at]]

    def holds_dates(self, label: str) -> bool:
        return any(map(_DATE_CELL.fullmatch, self.sample(label)))

    def holds_row_numbers(self, label: str) -> bool:
        numbers = [int(text) for text in self.sample(label) if text.isdecimal() and len(text) < 9]
        return len(numbers) >= 3 and numbers == list(range(1, len(numbers) + 1))

    def holds_numbers(self, label: str) -> bool:
        return any(re.fullmatch(r"[-+]?[\d.,'’ ]+%?", text) for text in self.sample(label))

    @cached_property
    def has_personal_columns(self) -> bool:
        return any(_PERSONAL.fullmatch(self.key(label)) for label in self.labels)

    @cached_property
    def is_private(self) -> bool:
        """Whether its rows may be people, so that no message may quote them."""
        is_dated = self.has("date") and not self.has("ages", "intervention")
        return is_dated or (self.has_personal_columns and self.has("age", "sex", "week"))

    @cached_property
    def _labels_by_key(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for label in (*self.labels, *(name for name in self.names if name not in self.labels)):
            found.setdefault(self.key(label), []).append(label)
        free = [label for label in self.labels if label not in self.names]
        matches = [
            (rank, key, label) for label in free for key, rank in _synonyms(column_key(label))
        ]
        for _, key, label in sorted(matches, key=lambda match: match[0]):
            # "Data" is a date in Portuguese, and an indicator in DHIS2.
            is_dates = key in ("date", "indicator") and self.holds_dates(label)
            if key not in found and is_dates == (key == "date"):
                found[key] = [label]
        return found


@lru_cache(maxsize=4096)
def _synonyms(key: str) -> list[tuple[str, int]]:
    return [
        (ours, rank)
        for ours, patterns in _SYNONYMS.items()
        for rank, pattern in enumerate(patterns)
        if key[:1].isalpha() and re.fullmatch(pattern, key)
    ]
