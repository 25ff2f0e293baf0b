"""Made-up tables in the shapes and languages that country teams use, with and without a mapping."""

import gzip
import pickle
import shlex

import pandas as pd
import pytest

from koplik.core.errors import InputError
from koplik.inputs.records import reported_cases
from koplik.readers.documents import columns_of, read_document
from koplik.readers.mapping import ColumnMapping, UnknownTableError
from koplik.readers.places import resolve_place
from koplik.readers.store import kept_documents, kept_files

HILL_CASES = "district,year,disease,cases,month\nHill,2021,measles,3,1\nHill,2021,measles,5,2"
HILL_WEEKS = "district,year,disease,cases,week\nHill,2021,measles,3,1\nHill,2021,measles,5,2"
HILL_DOSES = "district,year,vaccine,coverage\nHill,2021,mcv1,1.04\nHill,2021,mcv2,0.6"
GHANA = "place,year,vaccine,coverage\nGHA,2020,mcv1,0.9\nGHA,2021,mcv1,0.88"
READ = {
    "DHIS2, long": (
        "Data,Organisation unit,Period,Value\nMeasles,Hill,202101,3\nMeasles,Hill,202102,5\n"
        "Malaria,Hill,202101,99\nMeasles deaths,Hill,202101,1",
        HILL_CASES,
    ),
    "DHIS2, a column for each period": (
        "organisationunitid,organisationunitname,dataname,January 2021,February 2021\n"
        "x1,Hill,Measles cases,3,5",
        HILL_CASES,
    ),
    "DHIS2, a column for each indicator": (
        "periodid,periodname,organisationunitname,Measles 1 coverage,Measles 2 coverage,BCG\n"
        "2021,2021,Hill,104,60,77",
        "district,year,mcv1,mcv2\nHill,2021,1.04,0.6",
    ),
    "DHIS2, both in the label": (
        "organisationunitname,Measles cases 2021W1,Measles cases 2021W2\nHill,3,5",
        HILL_WEEKS,
    ),
    "DHIS2, weeks by name": (
        "Organisation unit,Period,Measles\nHill,W1 2021-01-04 - 2021-01-10,3\nHill,Week 2 2021,5",
        HILL_WEEKS,
    ),
    "DHIS2, levels": (
        "orgunitlevel1,orgunitlevel2,orgunitlevel3,periodname,Measles\nGhana,North,Hill,2021,8",
        "place,region,district,year,disease,cases\nGHA,North,Hill,2021,measles,8",
    ),
    "a column for each week": ("District,Année,Maladie,S1,S2\nHill,2021,Rougeole,3,5", HILL_WEEKS),
    "a column for each district": (
        "Measles cases\nyear,week,Hill,Vale,Total\n2021,1,3,,3\n2021,2,5,,5",
        HILL_WEEKS,
    ),
    "a column for each country": ("MCV1 coverage\nyear,Ghana,Togo\n2020,90,\n2021,88,", GHANA),
    "a column for each dose and year": ("LGA,mcv1_2021,mcv2_2021\nHill,1.04,0.6", HILL_DOSES),
    "years over doses": ("District,2021,\n,MCV1,MCV2\nHill,104%,60%", HILL_DOSES),
    "a dose over years": ("Country,MCV1,\n,2020,2021\nGhana,90,88", GHANA),
    "headings over columns": (
        "Where,,People (thousands),\nRegion,District,Population,Births\nNorth,Hill,120,4",
        "region,district,population,births\nNorth,Hill,120000,4000",
    ),
    "diseases over cases": (
        "District,Year,Measles,,Rubella,\n,,Cases,Deaths,Cases,Deaths\nHill,2021,8,1,2,0",
        "district,year,disease,cases\nHill,2021,measles,8\nHill,2021,rubella,2",
    ),
    "French": (
        "Pays;Province;Zone de santé;Année;Mois;Maladie;Nombre de cas\n"
        "République démocratique du Congo;Équateur;Bikoro;2021;févr.;Rougeole;1 204",
        "place,region,district,year,disease,cases,month\nCOD,Équateur,Bikoro,2021,measles,1204,2",
    ),
    "French doses": (
        "District;Année;Vaccin;Couverture\nHill;2021;VAR1;104,0\nHill;2021;VAR2;60",
        HILL_DOSES,
    ),
    "Spanish": (
        "País,Departamento,Municipio,Año,Semana,Enfermedad,Casos\nPerú,Puno,Ilave,2021,9,Rubéola,2",
        "place,region,district,year,disease,cases,week\nPER,Puno,Ilave,2021,rubella,2,9",
    ),
    "Portuguese": (
        "País,Província,Distrito,Ano,Mês,Doença,Casos\nMoçambique,Tete,Moatize,2021,março,Sarampo,4",
        "place,region,district,year,disease,cases,month\nMOZ,Tete,Moatize,2021,measles,4,3",
    ),
    "a province named as a country": (
        "country,state,year,disease,cases\nNigeria,Niger,2021,measles,8\n"
        "Nigeria,National,2021,measles,90\nNigeria,Total,2021,measles,90",
        "place,region,year,disease,cases\nNGA,National,2021,measles,90\nNGA,Niger,2021,measles,8",
    ),
    "facilities add up, but not with their total": (
        "district,facility,year,month,cases\nHill,A,2021,1,1\nHill,B,2021,1,1\nHill,C,2021,1,1\n"
        "Hill,A,2021,2,5\nHill,Total,2021,2,5",
        HILL_CASES,
    ),
    "sexes add up": (
        "district,sex,year,month,cases\nHill,F,2021,1,1\nHill,M,2021,1,2\nHill,All,2021,2,5\n"
        "Hill,F,2021,2,4",
        HILL_CASES,
    ),
    "a date that only says when the row was entered": (
        "place,year,disease,cases,date\nGHA,2020,measles,8,2022-05-31",
        "place,year,disease,cases\nGHA,2020,measles,8",
    ),
    "a sheet": (
        "State,LGA,Pop,U5,MCV1 (%),lat,lon,Cost per dose\n"
        'Niger,Bida,"1,200",200,112,9.1 N,6 W,$1.50',
        "region,district,population,under_5,mcv1,latitude,longitude,cost_per_dose\n"
        "Niger,Bida,1200,200,1.12,9.1,-6,1.5",
    ),
    "names and codes": (
        "admin1_pcode,admin1_name,name,population\nX1,North,Hill,100\nX1,North,Vale,200",
        "region,district,population\nNorth,Hill,100\nNorth,Vale,200",
    ),
    "a region merged over its districts": (
        "Province,District,Population\nNorth,Hill,100\n,Vale,200\nSouth,Dale,300",
        "region,district,population\nNorth,Hill,100\nNorth,Vale,200\nSouth,Dale,300",
    ),
    "a column for each district, by date": (
        "Measles cases\ndate,Hill,Vale\n2021-01-04,3,",
        "district,year,disease,cases,date\nHill,2021,measles,3,2021-01-04",
    ),
    "a sheet with a year in some labels": (
        "district,Population 2024,lat,lon,Flood of 2019\nHill,100,1.5,2.5,yes",
        "district,year,population,latitude,longitude\nHill,2024,100,,\nHill,,,1.5,2.5",
    ),
    "travel": (
        "district,Hill,Vale\nHill,,4\nVale,6,",
        "from,to,trips\nHill,Vale,4\nVale,Hill,6",
    ),
    "serology between two ages": (
        "age_min,age_max,seroprevalence,n\n1,4,0.455,200\n5,9,0.7,180",
        "age,positive,tested\n3,91,200\n7.5,126,180",
    ),
    "the UN's data portal": (
        "IndicatorId,IndicatorName,Location,Iso3,Time,Variant,Sex,AgeStart,AgeEnd,Age,Value\n"
        "47,Population by age and sex,Ghana,GHA,2022,Median,Both sexes,0,5,0-4,4200000",
        "place,year,age,population\nGHA,2022,0-4,4200000",
    ),
}
REFUSED = {
    "district,population\nHill,100\nHill,100": 'row 3 repeats "Hill"',
    "district,population\nHill,100\n,200\nVale,50": 'column "district" is empty',
    "district,population,mcv1\nHill,100,0.8\nVale,100,85\nDale,100,0.7": "could be percent",
    "district,population,mcv1\nHill,9000,310\nVale,8000,280": "not doses",
    "district,population,MCV1 survey,MCV1 admin\nHill,100,0.8,0.9": "--column mcv1=",
    "country,ward,year,disease,cases\nGhana,Hill,2021,measles,8": "--column district=ward",
    "plce,year,mcv1\nGhana,2020,90": "seems to name the place",
    "district,year,week,cases\nHill,2021,53,8": "2021 has 52 ISO weeks",
    "district,year,week,cases\nHill,2021,1,8\nHill,2021,,9": "expected a week",
    "Data,Organisation unit,Period,Value\nMeasles <5 years,Hill,2021,3": "--where Data=",
    "Data,Organisation unit,Period,Value\nMeasles,Hill,2021Q1,3": "expected a year, month, week",
    "Entity,Year,Measles,Polio\nGhana,2020,90,88": "not a table that Koplik knows",
    "age,sex,n,titre\n0,all,190,38\n1,all,129,0": "nearest kind of table is serology",
    "district,population,mcv1,mcv2\nHill,900,85,0\nVale,800,90,1": "beside a dose in percent",
    "district,year,week,cases (cumulative)\nHill,2020,1,5": "each period's own count",
    "district,year,population (under 5)\nHill,2020,500": "only some of the population",
    "country,year,disease,cases,type\nGhana,2020,measles,5,suspected": '"type" names a part',
    "country,year,vaccine,coverage,level\nGhana,2020,MCV1,41,District": '"level" names a part',
    "district,week,cases\nHill,1,3": 'no column "year"',
    "name,district,seen,age\nA,Hill,2020-01-05,2": "may be a line list",
    "district,date,nb\nHill,2021-01-04,7": "--column cases=nb",
}


@pytest.mark.parametrize("layout", READ)
def test_read_with_no_mapping_and_read_back(data, layout):
    text, tidy = READ[layout]
    assert data("show", text).lines == tidy.splitlines()
    assert data("show", tidy).lines == tidy.splitlines()


@pytest.mark.parametrize("text", REFUSED)
def test_refused_with_the_true_cause(data, text):
    assert REFUSED[text] in data("show", text, code=2).err


def test_a_file_of_rs_is_not_called_damaged(data):
    assert "file of R's" in data("show", gzip.compress(b"RDX3\nX\n" + b"\0\0\0\3" * 50), code=2).err


@pytest.mark.parametrize(
    ("name", "code"),
    [("Tchad", "TCD"), ("Costa de Marfil", "CIV"), ("Guiné-Bissau", "GNB"), ("Granada", None)],
)
def test_country_names_in_other_languages(name, code):
    assert resolve_place(name) == code


WEEKLY = "ZS;Exercice;Sem.;Tranche;Malades\nBikoro;2024;{};tous;12\nBikoro;2024;{};petits;5\n"
FLAGS = (
    "--table cases --column district=zs --column year=Exercice --column cases=Malades "
    "--where Tranche=Tous --set place=COD --set disease=measles"
)


def test_a_mapping_reads_any_header(data):
    assert data("show", WEEKLY.format(9, 9), FLAGS).lines == [
        "place,district,year,disease,cases,week",
        "COD,Bikoro,2024,measles,12,9",
    ]


def test_add_remembers_a_mapping_for_the_same_header(data, home):
    data("add", WEEKLY.format(9, 9), FLAGS, name="march.csv")
    assert "COD,Bikoro,2024,measles,12,14" in data("show", WEEKLY.format(14, 14)).out
    assert "--set place=COD" in data("add", WEEKLY.format(14, 14), name="april.csv").err
    kept = kept_documents("cases", by_district=True)
    assert [document.district_tables["cases"]["month"][0] for document in kept] == [2, 4]
    assert not kept_documents("cases")
    assert [path.name for path in kept_files()] == ["march.csv", "april.csv"]


def test_two_mappings_for_one_header_are_not_guessed_between(data, home):
    text = "Year,Hill,Vale\n2020,0.{},0.5"
    data("add", text.format(9), "--set indicator=mcv1 --set place=GHA", name="first.csv")
    data("add", text.format(6), "--set indicator=mcv2 --set place=GHA", name="second.csv")
    assert "different options" in data("add", text.format(7), code=2).err
    assert "mcv2,0.7" in data("show", text.format(7), name="second.csv").out


def test_a_remembered_mapping_leaves_kept_files_as_they_were(data, home):
    data("add", "country,year,vaccine,coverage\nGhana,2020,mcv1,90", name="a.csv")
    text = "country,year,vaccine,coverage\nTogo,2020,mcv1,70\nBenin,2020,mcv1,60"
    data("add", text, "--where country=Togo", name="b.csv")
    places = [list(document.tables["coverage"]["place"]) for document in kept_documents("coverage")]
    assert places == [["GHA"], ["TGO"]]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--column cases=Maladse", 'no column "Maladse". Did you mean "Malades"'),
        ("--column Malades=cases", '"malades" is no column of Koplik\'s'),
        ("--column cases", "expected NAME=HEADER"),
        ("--column cases=Malades --column cases=ZS", 'gives "cases" twice'),
        (FLAGS.replace("=Tous", "=grands"), "It has tous and petits"),
        (FLAGS.replace("--where Tranche=Tous", ""), '"Tranche" tells rows apart'),
        (FLAGS.replace("measles", "mumps"), '--set disease is "mumps"'),
    ],
)
def test_a_faulty_mapping(data, flags, message):
    assert message in data("show", WEEKLY.format(9, 9), flags, code=2).err


def test_choosing_a_unit_does_not_drop_it(data):
    text = "place,year,age,population,unit\nHill,2020,0+,31,thousands"
    assert "gives a unit" in data("show", text, "--where unit=thousands", code=2).err


def test_set_never_overrules_the_file(data):
    assert "already has" in data("show", GHANA, "--set vaccine=mcv2", code=2).err
    text = GHANA.replace("place", "country")
    assert "seems to name the place" in data("show", text, "--set place=Togo", code=2).err


def test_a_refusal_says_what_is_lacking_and_its_command_works(data, tmp_path):
    path = tmp_path / "zones.csv"
    path.write_text("zone,year,week,rg_case,rg_death\nHill,2021,1,3,0")
    with pytest.raises(UnknownTableError) as caught:
        read_document(path)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (
        list(error.columns) == columns_of(path) == ["zone", "year", "week", "rg_case", "rg_death"]
    )
    assert (error.nearest, error.lacks) == ("cases", ("disease", "cases"))
    flags = shlex.join(shlex.split(error.command)[4:])
    assert data("show", path, flags).lines[1] == "Hill,2021,measles,3,1"


def test_a_mapping_from_python():
    frame = pd.DataFrame({"lieu-dit": ["Hill"], "âmes": [1200]})
    mapping = ColumnMapping("districts", {"district": "lieu-dit", "population": "âmes"})
    sheet = read_document(frame, mapping=mapping).district_tables["districts"]
    assert sheet[["district", "population"]].to_numpy().tolist() == [["Hill", 1200]]


def test_a_districts_rows_never_serve_for_its_country(read):
    text = "country,district,year,age,population\nGhana,Hill,2020,0+,5000"
    assert read(text).tables == {}
    with pytest.raises(InputError, match=r"population by district.*\[districts\]"):
        read(text, "population")


def test_a_table_with_no_place_serves_a_scenario_but_not_the_data_folder(data, home, tmp_path):
    assert "names no country" in data("add", "year,disease,cases\n2020,measles,8").err
    assert reported_cases(tmp_path / "table.csv", "GHA", "measles")[0]["cases"].tolist() == [8]
    assert reported_cases(None, "GHA", "measles")[0].empty
