"""Columns that name a place within a country."""

import re

import pandas as pd

from koplik.readers.numbers import is_missing
from koplik.readers.places import known_places, resolve_place
from koplik.readers.table import Table, column_key, key_of


def _named(words: str) -> re.Pattern[str]:
    """Keys such as "district", "districtname" and "nomdudistrict"."""
    return re.compile(
        rf"(?:(?:name|nom|nombre|nome|code)(?:of|dela|de|du|do|da)?)?(?:{words})"
        r"(?:name|nom|en|fr|es|pt|p?code|id|ofresidence|deresidenc(?:e|ia))?"
    )


_REGION = _named(
    "region|regiao|state|etat|estado|province|provincia|governorate|oblast|admin1|adm1|level1"
)
_SMALLER = _named(
    "county|zone|zona|departe?ment|departamento|prefecture|division|district|distrito|lga"
    "|localgovernmentarea|healthzone|zonedesante|healthdistrict|districtsanitaire|woreda|upazila"
    "|subcounty|subprefecture|sousprefecture|municipality|municipio|territoire|admin[2-4]|adm[2-4]"
    "|level[2-4]|organi[sz]ationunit|orgunit|subdistrict|ward|village|town|city|ville|commune"
    "|locality|(?:health)?facility|healtharea|airedesante|site|camp|area|location|subnational"
)
_WORLD_REGION = re.compile(
    r"(who)?(afr|amr|emr|eur|sear|wpr)o?|paho|(eap|eca|esa|lac|wca)(ro?)?|menaro?|mena|rosa|ssa"
    r"|.*(afri[cq]|asi[ae]\b|europ|ameri[cq]|oceani|middleeast|caribbean|programme).*"
    r"|westernpacific.*|easternmediterranean.*|.*asia.*|global|world"
)
_WHOLE_COUNTRY = re.compile(r"na[ct]ional(e|total)?|all|total|countrywide|nationwide")
_MIN_COUNTRIES_IN_WORLD_TABLE = 10


def names_places(key: str) -> bool:
    return bool(_REGION.fullmatch(key) or _SMALLER.fullmatch(key))


def is_below(table: Table, label: str, places: pd.Series | None) -> bool:
    """Whether a column names parts of each row's place, and not the place or what contains it."""
    if all(map(_is_no_part, table.distinct(label))):
        return False
    if places is None or places.isna().all():
        return True
    pairs = pd.DataFrame({"place": places.to_numpy(), "name": table.text(label)}).drop_duplicates()
    if all(_is_no_part(name) or _is_same(name, place) for place, name in pairs.to_numpy()):
        return False
    if pairs["place"].duplicated().any():
        return True
    countries = int(pairs["place"].isin(known_places()).sum())
    if countries >= _MIN_COUNTRIES_IN_WORLD_TABLE and pairs["name"].nunique() <= countries / 2:
        return False  # some grouping of countries
    # A place of the user's own may well lie within a region.
    return bool(countries) or not _REGION.fullmatch(column_key(label))


def _is_no_part(name: str) -> bool:
    key = key_of(name)
    return is_missing(name) or bool(_WORLD_REGION.fullmatch(key) or _WHOLE_COUNTRY.fullmatch(key))


def _is_same(name: str, place: str) -> bool:
    return resolve_place(name) == place or key_of(name) == key_of(str(place))
