"""Run as a module, this prints the entries that the French catalogues lack."""

import io
import string
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from babel.messages import Catalog, extract, pofile

from koplik import InputError
from koplik.core.ensemble import Month
from koplik.core.quantities import parse_age_range
from koplik.report import language
from koplik.report.language import _, speaking


def marked_in_source():
    found = extract.extract_from_dir(language.CATALOGUES.parent)
    return dict.fromkeys(message for _path, _line, message, *_rest in found)


def french():
    paths = sorted((language.CATALOGUES / "fr").glob("*.po"))
    catalogues = [pofile.read_po(io.BytesIO(path.read_bytes())) for path in paths]
    return {entry.id: entry.string for entries in catalogues for entry in entries if entry.id}


def placeholders(text):
    texts = [text] if isinstance(text, str) else text
    return {name for form in texts for _, name, *_ in string.Formatter().parse(form) if name}


def test_every_marked_sentence_has_french_with_the_same_placeholders_and_none_is_left_over():
    translated = french()
    assert translated.keys() == marked_in_source().keys()
    for english, text in translated.items():
        assert text and all(text) and placeholders(text) == placeholders(english), english


def test_threads_keep_their_own_languages():
    both_inside = threading.Barrier(2)

    def say(code):
        with speaking(code):
            both_inside.wait(timeout=30)
            said = _("Yes"), language.month_and_year(Month(2027, 8))
            both_inside.wait(timeout=30)
        return said

    with ThreadPoolExecutor(2) as threads:
        said = list(threads.map(say, ["fr", "en"]))
    assert said == [("Oui", "août 2027"), ("Yes", "August 2027")]
    assert _("Yes") == "Yes"


def test_french_figures_and_names():
    with speaking("fr"):
        said = [
            language.count(12_345_678),
            language.number(0.85),
            language.percent(0.999),
            language.dollars(1234.0),
            language.interval(1200, 3400),
            language.listed("abc"),
            language.country_name("COD", "DR Congo"),
            language.country_name("Kano", "Kano"),
        ]
    assert [" ".join(text.split()) for text in said] == [
        *("12 300 000", "0,85", ">99 %", "1 230 $", "1 200 à 3 400", "a, b et c"),
        *("République démocratique du Congo", "Kano"),
    ]


@pytest.mark.parametrize(
    ("ages", "english"),
    [
        ("9-59m", "9 to 59 months"),
        ("9m-14y", "9 months to 14 years"),
        ("9m-<69m", "9 to 68 months"),
        ("9-180m", "9 months to 15 years"),
        ("5y-9y", "5 years to 9 years"),
        ("15y+", "15 years and over"),
    ],
)
def test_age_ranges_include_their_last_unit(ages, english):
    assert language.age_range(*parse_age_range(ages)) == english


def test_an_unknown_language_is_refused_with_the_choices():
    with pytest.raises(InputError, match='"fr" \\(Français\\)'), speaking("de"):
        pass


if __name__ == "__main__":
    missing, translated, text = Catalog(), french(), io.BytesIO()
    for message in marked_in_source():
        if message not in translated:
            missing.add(message)
    pofile.write_po(text, missing, omit_header=True, width=0)
    print(text.getvalue().decode())
    for message in translated.keys() - marked_in_source().keys():
        print(f"# No longer used: {message}")
