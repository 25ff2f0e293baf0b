import datetime
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from koplik.core.quantities import format_age_range, parse_age_range, parse_date
from koplik.readers.ages import format_band, parse_band, parse_campaign_ages, parse_schedule_age
from koplik.readers.dates import parse_dates
from koplik.readers.numbers import CellError, format_number, parse_numbers
from koplik.readers.places import known_places, place_name, resolve_place

LOCALES = [(",", "."), (".", ","), (" ", ","), ("\u202f", ","), ("’", "."), ("", "."), ("", ",")]
DAYS = st.dates(datetime.date(1960, 1, 1), datetime.date(2059, 12, 31))
DATE_FORMATS = ["%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d %b %Y", "%B %d, %Y"]


def written(number, decimals, thousands, decimal):
    return f"{number:,.{decimals}f}".translate({ord(","): thousands, ord("."): decimal})


@given(st.lists(st.integers(0, 10**11), min_size=1), st.sampled_from(LOCALES))
def test_numbers_with_two_decimals_read_in_every_locale(hundredths, locale):
    numbers = [number / 100 for number in hundredths]
    assert parse_numbers([written(number, 2, *locale) for number in numbers]) == numbers


@given(st.lists(st.integers(0, 10**8), min_size=1), st.sampled_from(LOCALES), st.booleans())
def test_doubtful_numbers_are_right_or_refused(integers, locale, has_decimals):
    numbers = [number / 1000 if has_decimals else number for number in integers]
    texts = [written(number, 3 * has_decimals, *locale) for number in numbers]
    try:
        assert parse_numbers(texts, separator=";" if locale[1] == "," else ",") == numbers
    except CellError as error:
        assert "decimal mark or a thousands mark" in str(error)


@given(st.floats(0, 1e20), st.sampled_from(["small", "whole", "any"]))
def test_a_formatted_number_reads_back(number, size):
    assert parse_numbers([format_number(number)], size, ";") == [number]


@pytest.mark.parametrize(
    ("text", "size", "number"),
    [
        ("2,792", "whole", 2792),
        ("7,227", "small", 7.227),
        ("12,34,567", "any", 1234567),
        ("1.5E+06", "any", 1.5e6),
        ("１２", "any", 12),
    ],
)
def test_number(text, size, number):
    assert parse_numbers([text], size) == [number]


@pytest.mark.parametrize("text", ["", "NA", "<NA>", "..", "-", "n/a"])
def test_a_blank_is_not_zero(text):
    assert math.isnan(parse_numbers([text])[0])


@pytest.mark.parametrize("texts", [["1.5", "2,5"], ["about 5"], ["inf"], ["1e999"], ["1 2"]])
def test_bad_numbers_are_refused(texts):
    with pytest.raises(CellError):
        parse_numbers(texts)


@given(st.lists(DAYS, min_size=1, max_size=4), st.sampled_from(DATE_FORMATS))
def test_dates_are_right_or_refused_as_ambiguous(days, form):
    try:
        assert parse_dates([day.strftime(form) for day in days]) == list(map(str, days))
    except CellError as error:
        assert "either way" in str(error)
        assert all(day.day <= 12 for day in days)


@given(DAYS)
def test_spreadsheet_day_numbers(day):
    assert parse_dates([str((day - datetime.date(1899, 12, 30)).days)]) == [str(day)]


@given(st.text("0123456789-/. NovT:", max_size=12))
def test_any_text_gives_a_date_that_scenarios_accept_or_none(text):
    try:
        [date] = parse_dates([text])
    except CellError:
        return
    assert date is None or 1900 < parse_date(date) < 2201


def test_loose_dates():
    texts = ["2011", "2020-04", "Nov-23", "déc.-23", "23-Nov", "2021-02-30", "2019-03-04T00:00:00Z"]
    assert parse_dates(texts) == ["2011", "2020-04", "2023-11", "2023-12", None, None, "2019-03-04"]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["13/01/2020", "01/13/2020"], "day first"),
        (["4/21/2003", "2003-05-06", "2004-01-02", "2005-12-03"], "swapped"),
    ],
)
def test_mixed_dates_are_refused(texts, cause):
    with pytest.raises(CellError, match=cause):
        parse_dates(texts)


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("9-59 M", "9-59m"),
        ("9 M-14 Y", "9m-14y"),
        ("6 M-< 5 Y", "6-59m"),
        ("<17 Y", "6m-16y"),
        ("9 M+", "9m+"),
        ("+38 Y+", "38y+"),
        (">=6 Y", "6y+"),
        ("9-5 Y 6 M", "9m-<67m"),
        ("6/12-50 Y", "6m-50y"),
        ("2-7 or 1-6 Y", "1y-7y"),
        ("2.5 - 7Y", "30m-7y"),
        ("School-age", "6y-17y"),
        ("1 Y school", "6y-6y"),
        ("unvaccinated children 2-17 Y", "2y-17y"),
        ("9 mois – 14 ans", "9m-14y"),
        ("under 5 years", "6-59m"),
        ("15 years and over", "15y+"),
    ],
)
def test_campaign_ages(text, ages):
    assert format_age_range(*parse_campaign_ages(text)[:2]) == ages


@pytest.mark.parametrize(
    "text", ["", "unknown", "Grade 9", "HCW(1980-91 cohorts)", "9-59", "5-1 M"]
)
def test_text_without_ages(text):
    assert parse_campaign_ages(text) is None


def test_campaigns_for_women():
    assert parse_campaign_ages("15-39 Y F").female_only
    assert not parse_campaign_ages("men and women 15-39 Y").female_only


@given(
    st.integers(0, 11),
    st.integers(1, 99),
    st.sampled_from(["{} M-{} Y", "{}m - {}y", "{} months to {} years", "{} M–{} Yrs"]),
)
def test_a_range_includes_its_last_unit(months, years, form):
    assert parse_campaign_ages(form.format(months, years))[:2] == (months / 12, years + 1)


@given(st.text("0123456789 MY-<>+/.or", max_size=14))
def test_any_text_gives_ages_that_scenarios_accept_or_none(text):
    if ages := parse_campaign_ages(text):
        assert parse_age_range(format_age_range(*ages[:2])) == pytest.approx(ages[:2])


@given(st.integers(0, 100), st.integers(1, 101))
def test_bands_read_back(first, width):
    band = (first, min(first + width, 101))
    assert parse_band(format_band(*band)) == band


def test_schedule_codes():
    codes = ["M9", "Y4-Y6", "W39", "+M3", "<=Y17", "1st contact"]
    assert [parse_schedule_age(code, 1.0) for code in codes] == [0.75, 4, 0.75, 1.25, None, None]


def test_every_place_resolves_from_its_name_and_code():
    assert len(known_places()) == 236
    for code in known_places():
        assert resolve_place(place_name(code)) == resolve_place(code.lower()) == code


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("Congo, Dem. Rep.", "COD"),
        ("Congo, Rep.", "COG"),
        ("Dem. People's Republic of Korea", "PRK"),
        ("COTE D’IVOIRE", "CIV"),
        ("St. Lucia", "LCA"),
        ("Nigera", None),
        ("Korea", None),
        ("African Region", None),
        ("", None),
    ],
)
def test_places_are_never_guessed(name, code):
    assert resolve_place(name) == code
