"""Cells and sheets as papers print them."""

import datetime
import math

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultrates
from faultrates.catalog.editing.merging import merge
from faultrates.catalog.readers.cells import BadCell, Notation
from faultrates.catalog.readers.columns import mapped_heading
from faultrates.catalog.readers.dates import read_date
from faultrates.catalog.readers.estimates import read_estimate
from faultrates.catalog.readers.fields import fields_of
from faultrates.catalog.readers.gis.features import Feature
from faultrates.catalog.readers.gis.fields import FIELDS, choose
from faultrates.catalog.readers.gis.values import read_properties
from faultrates.catalog.readers.interface import Incoming, ReadOptions
from faultrates.catalog.readers.rows import read_values
from faultrates.schema.frames import empty_study
from faultrates.schema.rules import ruptures
from faultrates.schema.tables import INPUTS

PLAIN = Notation(frozenset(), None)
SLIP_RATE = INPUTS["slip_rate"].columns["slip_rate_mm_yr"]
DATE = ["last_event_year", "last_event_after_year", "last_event_before_year"]


def cells(frame, columns):
    return [None if value != value else value for value in frame.iloc[0][columns]]


@pytest.mark.parametrize(
    ("text", "value", "sigma"),
    [
        ("5 ± 1", 5, 1),
        ("5+/-1.5 mm/yr", 5, 1.5),
        ("3–7", 5, 1),
        ("4 (3-9)", 4, 1.5),
        ("5 +3/-1", 5, 1),
        ("(1.5,1,2.5)", 1.5, 0.375),
        ("(-0.1, 0.,-0.5)", -0.1, 0.125),
        ("(4.,,)", 4, None),
        ("(,2,4)", 3, 0.5),
        ("~2.5 × 10⁻¹", 0.25, None),
    ],
)
def test_a_number_with_its_uncertainty(text, value, sigma):
    estimate = read_estimate(text, PLAIN, SLIP_RATE)
    assert (estimate.value, estimate.sigma) == (pytest.approx(value), sigma and pytest.approx(sigma))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<1", "only a bound"),
        ("7-3", "high to low"),
        ("(1.6,1.4,1,8)", "three numbers"),
        ("(0.1.,0,1)", "three numbers"),
    ],
)
def test_a_number_that_could_mean_several_things(text, cause):
    with pytest.raises(BadCell, match=cause):
        read_estimate(text, PLAIN, SLIP_RATE)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("A.D. 1857", [1857, None, None]),
        ("ca. 1700", [1700, None, None]),
        ("300 BP", [1650, None, None]),
        ("2.5 ka", [-550, None, None]),
        ("1906-04-18", [pytest.approx(1906 + 107 / 365, abs=1e-3), None, None]),
        ("500-300 BC", [None, -499, -299]),
        ("1812-13", [None, 1812, 1813]),
        ("1700 ± 40", [None, 1620, 1780]),
        ("not since 1776", [None, None, 1776]),
        ("<5 ka", [None, -3050, None]),
    ],
)
def test_a_last_event(text, expected):
    assert cells(read_values(INPUTS["segment"], {"last_event_year": text}), DATE) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1.780", "1780 or 1.78"),
        ("03/04/1906", "day or its month"),
        ("1200 14C BP", "calibrate"),
        ("1900-1800", "backwards"),
    ],
)
def test_a_date_that_could_mean_several_things(text, cause):
    with pytest.raises(faultrates.DataError, match=cause):
        read_values(INPUTS["segment"], {"last_event_year": text})


def test_one_sheet_as_a_paper_prints_it(tmp_path):
    (sheet := tmp_path / "faults.csv").write_text(
        "Table 2. Faults of the basin\n"
        "Fault,Segment,Length,Width,Slip rate,Last event\n"
        ",,(km),(km),(mm/yr),\n"
        "Ridge,North*,40,12,5 ± 1,A.D. 1857\n"
        "Ridge,South,60,15,3–7,300 BP\n"
        "\n"
        "*Partly offshore\n"
    )
    faultrates.init(path := tmp_path / "study.duckdb", sheet)
    found = faultrates.sql(path, "FROM segment JOIN slip_rate USING (fault, segment) ORDER BY position")
    assert found[["segment", "length_km", "slip_rate_mm_yr", "sigma_mm_yr", "last_event_year"]].to_numpy().tolist() == [
        ["North", 40, 5, 1, 1857],
        ["South", 60, 5, 1, 1650],
    ]


def test_a_spreadsheet_date_is_read_only_where_a_date_belongs(catalog, tmp_path):
    def book(table, column, value):
        workbook = openpyxl.Workbook()
        workbook.active.title = table
        for row in (["fault", "segment", column], ["Ridge", "North", value]):
            workbook.active.append(row)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    path = catalog()
    faultrates.import_(path, book("segment", "last_event_year", datetime.date(1954, 7, 2)))
    assert faultrates.show(path, "segment").last_event_year[0] == pytest.approx(1954.5, abs=0.002)
    with pytest.raises(faultrates.DataError, match="holds this as a date"):
        faultrates.import_(path, book("slip_rate", "slip_rate_mm_yr", datetime.date(2020, 3, 7)))


def test_repeated_headings_are_picked_by_place_and_the_choice_can_be_kept(catalog, tmp_path):
    (sheet := tmp_path / "sites.csv").write_text(
        ",,Old,,New,\nSite,Segment,Recurrence (yr),95%,Recurrence (yr),95%\nMill,North,100,50-200,400,250-1000\n"
    )
    path = catalog()
    with pytest.raises(faultrates.DataError, match="recurrence_yr=#3 or --map recurrence_yr=#5"):
        faultrates.import_(path, sheet, table="paleo_site")
    (kept := tmp_path / "map.toml").write_text('[map]\nrecurrence_yr = "#3"\nrecurrence_95_yr = "#6"\n')
    faultrates.import_(path, sheet, map_file=kept, mapping={"recurrence_yr": "#5"})
    columns = ["fault", "rate_per_yr", "lower95_per_yr", "upper95_per_yr", "sigma_per_yr"]
    assert cells(faultrates.show(path, "paleo_site"), columns) == ["Ridge", 0.0025, 0.001, 0.004, 0.00075]


@pytest.mark.parametrize(("heading", "is_right"), [("Date (yr BP)", True), ("Date (AD)", False)])
def test_the_heading_of_a_date_must_agree_with_its_time_scale(folder, heading, is_right):
    study = folder(
        paleo_site="fault,site,segment\nRidge,Pit,North",
        paleo_event=f"fault,site,event,time_scale,{heading},sigma_yr\nRidge,Pit,E1,bp,300,20",
    )
    assert ("error" not in faultrates.check(study).severity.tolist()) == is_right


def test_skipping_lists_each_bad_row_and_those_that_depend_on_it(folder, cli, tmp_path):
    study = folder(
        segment="fault,segment,length_km,width_km\nRidge,North,40,12\nRidge,Middle,long,14\nRidge,South,60,15"
    )
    result = cli("init", path := tmp_path / "study.duckdb", "--from", study, "--skip-errors")
    assert faultrates.show(path, "a_priori_rate").rupture.tolist() == ["North", "South"]
    for words in ("Skipped 5 rows", "segment.csv, row 3", "slip_rate.csv, row 3", "are now neighbours"):
        assert words in result.err
    (study / "segment.csv").write_text("fault,length_km\n,1")
    assert cli("init", tmp_path / "other.duckdb", "--from", study, "--skip-errors").code == 1


def test_an_unknown_field_is_refused(catalog, folder):
    with pytest.raises(faultrates.UsageError, match="did you mean 'deformation_model'"):
        faultrates.import_(catalog(), folder(), defaults={"deformation_modl": "GPS"})


PIECES = [*"0123456789.,-+()[]/:%e ±°'~<>–−*²⁻×٣", "1906", "1e999", "BC", "BP", "A.D.", "ka", "ca.", "to", "nan", "inf"]
PIECES += ["9" * 400, "April", "not since", "×10^", "N", "\0", "\n", "mm/yr", "unknown"]
TEXTS = st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join)
NOTATIONS = st.builds(Notation, st.frozensets(st.sampled_from(".,")), st.sampled_from([",", ";", None]))


@pytest.mark.slow
@settings(max_examples=1500)
@given(TEXTS, NOTATIONS)
def test_any_text_is_a_date_or_a_number_or_is_refused(text, notation):
    try:
        assert all(year is None or not math.isnan(year) for year in read_date(text, notation).as_last_event().values())
    except BadCell as error:
        assert str(error)
    try:
        assert not (read_estimate(text, notation, SLIP_RATE).sigma or 0) < 0
    except BadCell as error:
        assert str(error)


@settings(max_examples=300)
@given(st.sampled_from([(table, name) for table in INPUTS for name in INPUTS[table].columns]), TEXTS)
def test_any_text_in_any_column_gives_a_value_or_a_data_error(column, text):
    table, name = column
    try:
        assert (
            len(read_values(INPUTS[table], {name: text} | ({"time_scale": "bp"} if table == "paleo_event" else {})))
            == 1
        )
    except faultrates.DataError as error:
        assert error.problems


@settings(max_examples=600)
@given(st.sampled_from(list(FIELDS)), TEXTS | st.floats() | st.integers() | st.lists(st.integers(), max_size=3))
def test_any_property_gives_a_value_or_a_problem(name, value):
    source, feature = Incoming(), Feature(1, {name: value}, None, lambda points: points)
    read = read_properties([feature], choose([name], {}, (), "layer"), ReadOptions(), source)
    assert len(read) + len(source.problems) == 1


@given(st.lists(st.sampled_from(["A", "B", "C", "+", " ", "a", "＋", "\0", "é"]), max_size=6).map("".join))
def test_any_rupture_name_is_kept_or_blamed(text):
    segments = [read_values(INPUTS["segment"], {"fault": "F", "segment": name}) for name in "ABC"]
    study = empty_study()
    for row in segments:
        study, _ = merge(study, {"segment": row})
    study, _ = merge(
        study, {"excluded_rupture": read_values(INPUTS["excluded_rupture"], {"fault": "F", "rupture": text})}
    )
    study["excluded_rupture"] = study["excluded_rupture"].dropna(subset="rupture")
    is_sound = all(set(name.split("+")) <= set("ABC") for name in study["excluded_rupture"].rupture)
    assert is_sound or any(problem.severity == "error" for problem in ruptures.check(study))


@pytest.mark.parametrize(
    ("name", "heading", "expected"),
    [
        *(
            ("slip_rate_mm_yr", text, "refused")
            for text in ("SR (m/Myr)", "SR_m_Ma", "SRcmyr", "slipRateCmYr", "SR_cm", "SR (ft/century)")
        ),
        *(
            ("slip_rate_mm_yr", text, None)
            for text in ("SR (mm/a)", "SR_mm", "SR (m/ka)", "SlipRateMmYr", "Rate (preferred)")
        ),
        *(("last_event_year", text, "bp") for text in ("MRE (yr B.P.)", "MRE_calBP", "MRE_ybp")),
        *(("last_event_year", text, "refused") for text in ("MRE (years ago)", "MRE_b2k", "Age ka")),
        ("last_event_year", "CalYear", None),
    ],
)
def test_what_a_mapped_name_says_of_its_unit(name, heading, expected):
    found = mapped_heading(fields_of("segment")[name], heading)
    assert ("refused" if found.wrong_unit else found.era) == expected


@pytest.mark.parametrize("heading", ["Slip rate (m/Myr)", "slip_rate_m_Myr"])
def test_metres_in_a_million_years_are_not_mm_a_year(catalog, heading):
    path = catalog(slip_rate=f"fault,segment,{heading}\nRidge,North,200")
    assert faultrates.show(path, "slip_rate").slip_rate_mm_yr.tolist() == [0.2]
