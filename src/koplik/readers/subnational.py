"""Columns that name a place within a country.

While a file is read, a row's place, region and district are one text, a *path*, so that no layout
can group rows by country and lose the district.
"""

import re

import numpy as np
import pandas as pd

from koplik.readers.header import Header, key_of
from koplik.readers.numbers import is_missing
from koplik.readers.places import known_places, resolve_place
from koplik.readers.table import PATH_SEPARATOR, Cells, Table

REGION, MIDDLE, DISTRICT, SMALLER = range(4)
_LEVELS = {
    REGION: "region|regiao|state|etat|estado|province|provincia|governorate|oblast|admin1|adm1"
    "|level1|orgunitlevel2|wilaya",
    MIDDLE: "county|zone|zona|departe?ment|departamento|prefecture|division|admin2|adm2|level2"
    "|orgunitlevel3|area|location|subregion|territory|canton|parish|cercle",
    DISTRICT: "district|distrito|lga|localgovernmentarea|healthzone|zonedesante|healthdistrict"
    "|district(sanitaire|desante)|woreda|upazila|subcounty|subprefecture|sousprefecture|territoire"
    "|comuna|borough|kabupaten|municipality|municipio|organi[sz]ationunit|orgunit|ou|unitedorganisation|unidadorganizativa",
    SMALLER: "admin[34]|adm[34]|level[34]|orgunitlevel[4-6]|subdistrict|ward|village|town|city"
    "|ville|commune|locality|(health)?facility|healtharea|airedesante|site|camp"
    "|formationsanitaire|tehsil|taluka?|block|kebele|chiefdom|arrondissement|constituency|localite"
    "|localidade?|ciudad|cidade|barrio|bairro|community|settlement|hospital|clinic|school",
}
_NAMED = {
    level: re.compile(
        rf"(reporting|(name|nom|nombre|nome|code)(of|dela|de|du|do|da)?)?({words})"
        r"(name|nom|en|fr|es|pt|p?code|id|ofresidence|deresidenc(e|ia))?"
    )
    for level, words in _LEVELS.items()
}
_CODE = re.compile(r"code.*|.*(code|id)")
_WORLD_REGION = re.compile(
    r"(who)?(afr|amr|emr|eur|sear|wpr)o?|paho|(eap|eca|esa|lac|wca)(ro?)?|menaro?|mena|rosa|ssa"
    r"|.*(afri[cq]|europ|ameri[cq]|oceani|middleeast|caribbean|programme|nesia|newzealand).*"
    r"|(south|east|west|central|ern)*asi[ae].*|westernpacific.*|easternmediterranean.*|global|world"
)
_WHOLE_COUNTRY = re.compile(r"na[ct]ional(e|total)?|countrywide|nationwide")
_TOTAL = re.compile(r"all(districts|regions)?|(grand|sub|sous)?totale?s?(general)?|ensemble")
_MIN_COUNTRIES_IN_WORLD_TABLE = 10


def level_of(key: str) -> int | None:
    if key in ("locationid", "locationcode", "areacode"):
        return None  # the UN's, for a country
    return next((level for level, pattern in _NAMED.items() if pattern.fullmatch(key)), None)


def has_districts(header: Header) -> bool:
    """Whether it seems, by its first rows, to be about regions or districts."""
    return header.has("district") or any(
        level_of(header.key(label)) in (REGION, MIDDLE, DISTRICT)
        and header.key(label) != "location"
        and not all(map(_is_no_part, header.sample(label)))
        for label in header.labels
    )


def names_a_level(text: str) -> bool:
    """As the value "District" does, in a column that says what each row is about."""
    return level_of(key_of(text)) is not None or key_of(text) == "subnational"


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(key_of(text)))


def is_below(table: Table, label: str, places: Cells) -> bool:
    """Whether a column names parts of each row's place, and not the place or what contains it."""
    table = table.unwatched()
    if all(map(_is_no_part, table.distinct(label))):
        return False
    pairs = pd.DataFrame({"place": places, "name": table.text(label)}).drop_duplicates().dropna()
    if pairs.empty:
        return True
    if np.mean([_is_same(name, place) for place, name in pairs.to_numpy()]) > 0.5:
        return False
    level, has_several = level_of(table.header.key(label)), pairs["place"].duplicated().any()
    if pairs["place"].str.contains(PATH_SEPARATOR).any():
        # Unless it is smaller, it is a code for the district, or what contains it.
        return not _is_code(table.header, label) and (has_several or level == SMALLER)
    if has_several:
        return True
    countries = int(pairs["place"].isin(known_places()).sum())
    if countries >= _MIN_COUNTRIES_IN_WORLD_TABLE and pairs["name"].nunique() <= countries / 2:
        return False  # some grouping of countries
    return bool(countries) or level != REGION  # a place of the user's own may lie within a region


def with_districts(table: Table, places: Cells, place_label: str | None) -> tuple[Table, Cells]:
    """The rows less any totals, and their paths, if the table names regions or districts."""
    region, district = _labels(table, places, place_label)
    if not (region or district):
        return table, places
    names = pd.DataFrame({"place": places, "region": _names(table, region)})
    names["district"] = _names(table, district)
    if region and district:
        names["region"] = _filled_down(table, names["region"])
    groups = names.groupby(list(names), dropna=False, sort=False).ngroup().to_numpy()
    distinct = names.drop_duplicates().fillna("").to_numpy().tolist()
    is_chosen = region in table.header.names or district in table.header.names
    if region and district and not is_chosen and _is_upside_down(distinct):
        distinct = [[place, inner, outer] for place, outer, inner in distinct]
    distinct = _with_ids_split(distinct, district is not None)
    is_sum = np.array([is_total(row[2] or row[1]) for row in distinct])[groups]
    is_blank = np.array([not (row[1] or row[2]) for row in distinct])[groups]
    label = district or region or ""
    table.check(is_blank, label, 'expected a name, or "National" for the whole country.')
    table.leave_out(is_sum, "totals-left-out", "the totals")
    paths = np.array([_path(*row) for row in distinct], dtype=object)[groups]
    return table.where(~is_sum), paths[~is_sum]


def finest_label(table: Table) -> str | None:
    region, district = _labels(table, table.parsed(None, lambda _: None), None)
    return district or region


def is_local(places: Cells | pd.Series) -> np.ndarray:
    """Which of those paths lead below a whole place."""
    codes, distinct = pd.factorize(places)
    return np.array([*(PATH_SEPARATOR in path for path in distinct), False])[codes]


def with_paths_split(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with `region` and `district` after `place`, if any row has one."""
    if "place" not in frame or not is_local(frame["place"]).any():
        return frame
    codes, paths = pd.factorize(frame["place"].fillna(""))
    parts = [(*path.split(PATH_SEPARATOR), "", "")[:3] for path in paths]
    names = pd.DataFrame(parts, columns=["place", "region", "district"]).take(codes)
    names["place"] = names["place"].mask(names["place"] == "")
    return pd.concat([names.set_axis(frame.index), frame.drop(columns="place")], axis=1)


def _labels(table: Table, places: Cells, place_label: str | None) -> tuple[str | None, str | None]:
    """The columns of the region and the district, by the user's word or by their usual names."""
    header = table.header
    found: dict[int | None, str] = {}
    # The user's own choice comes first, then our names, and a name before a code.
    for label in sorted(
        dict.fromkeys([*header.names, *header.labels]),
        key=lambda label: (
            label not in header.names,
            _is_code(header, label),
            header.key(label) not in ("region", "district"),
        ),
    ):
        level = level_of(header.key(label))
        is_personal = header.is_private and header.key(label) in ("location", "area")
        is_spare = bool(found) and _is_code(header, label)
        if level in (None, SMALLER) or level in found or is_personal or is_spare:
            continue
        is_chosen = label in header.names and any(table.unwatched().distinct(label))
        if is_chosen or (label != place_label and is_below(table, label, places)):
            found[level] = label
    district = found.get(DISTRICT) or found.pop(MIDDLE, None)
    if header.has("region") and district and REGION not in found and MIDDLE not in found:
        region = table.need("region")  # one region, around a place of the user's own
        return (None if all(map(_is_no_part, table.distinct(region))) else region), district
    return found.get(REGION) or found.get(MIDDLE), district


def _is_code(header: Header, label: str) -> bool:
    return bool(_CODE.fullmatch(header.key(label)))


def _names(table: Table, label: str | None) -> Cells:
    names = table.parsed(label, lambda text: "" if is_missing(text) else text)
    table.tell_guessed_encoding(table.distinct(label))
    return names


def _filled_down(table: Table, regions: pd.Series) -> pd.Series:
    """A cell merged over a region's districts has its name in the first row only."""
    named = regions[regions != ""]
    if not (0 < len(named) < len(regions) and named.index[0] == 0 and named.is_unique):
        return regions
    table.tell("regions-filled", f"{table.name}: an empty region was taken as the one above it.")
    return regions.mask(regions == "").ffill()


def _is_upside_down(rows: list[list[str]]) -> bool:
    """Nigeria's zones hold its states, where Ethiopia's regions hold its zones."""
    regions, districts = {row[1] for row in rows}, {row[2] for row in rows}
    return len(rows) == len(regions) >= 3 * len(districts) > 3 and "" not in regions | districts


def _with_ids_split(rows: list[list[str]], is_district: bool) -> list[list[str]]:
    """Names such as "AFRO:NIGERIA:ABIA:ABA_NORTH" or "Kenya / Nairobi" hold the country too."""
    result = []
    for place, region, district in rows:
        parts = re.split(r" ?[:/] ?", district or region)
        at = next((at for at, part in enumerate(parts[:2]) if resolve_place(part)), None)
        within = parts[(at or 0) + 1 :]
        if at is None or not 1 <= len(within) <= 2 or place not in ("", resolve_place(parts[at])):
            return rows
        within = [region, *within] if is_district else [*within, ""]
        result.append([resolve_place(parts[at]) or "", *within[-2:]])
    return result


def _path(place: str, region: str, district: str) -> str | None:
    if _WHOLE_COUNTRY.fullmatch(key_of(district or region)):
        return place or None
    return PATH_SEPARATOR.join([place, region, district])


def _is_no_part(name: str) -> bool:
    key = key_of(name)
    patterns = (_WORLD_REGION, _WHOLE_COUNTRY, _TOTAL)
    return is_missing(name) or any(pattern.fullmatch(key) for pattern in patterns)


def _is_same(name: str, path: str) -> bool:
    return resolve_place(name) == path or key_of(name) == key_of(path.split(PATH_SEPARATOR)[-1])
