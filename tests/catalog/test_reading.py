"""Files as people really save them must give the clean file's result, or a message that names the cause."""

import csv
import io
import zipfile

import openpyxl
import pytest
import xlwt

import faultrates
from faultrates.catalog.readers.formats import read_source
from faultrates.catalog.readers.interface import ReadOptions

CLEAN = "fault,segment,length_km,width_km,note\nPeñón,NA,40.25,12,café\nPeñón,01,1250.5,14.5,\nPeñón,El Sur,0.5,9,x\n"
EXPECTED = [["Peñón", "NA", 40.25, 12], ["Peñón", "01", 1250.5, 14.5], ["Peñón", "El Sur", 0.5, 9]]
COLUMNS = ["fault", "segment", "length_km", "width_km"]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
BODY = CLEAN.partition("\n")[2]
FORMS = {
    "utf-8": CLEAN,
    "utf-8 with BOM": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without BOM": CLEAN.encode("utf-16-be"),
    "Windows code page": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "decimal commas and thousands": GERMAN.replace("1250", "1.250"),
    "quoted decimal commas": CLEAN.replace("40.25", '"40,25"').replace("1250.5", '"1250,5"'),
    "quoted thousands": CLEAN.replace("1250.5", '"1,250.5"'),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "title": "Fault segments, mapped 2024\nsource: my thesis\n\n" + CLEAN,
    "sep line": "sep=;\n" + GERMAN,
    "blank rows and columns": CLEAN.replace("\n", ",,\n,,,\n\n"),
    "header case, spaces and units": " Fault ,SEGMENT,Length (km),Width [km],Note\n" + BODY,
    "column order": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "non-breaking spaces": CLEAN.replace(" ", "\xa0").replace(",", "\xa0,\xa0"),
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "NA for a blank": CLEAN.replace("\n", ",NA\n").replace("note,NA", "note,aperiodicity"),
}


def read(tmp_path, content, name="segment.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    source = read_source(tmp_path / name, ReadOptions(**options))
    return source.tables.get(name.partition(".")[0]), source.problems


def errors(problems):
    return [str(problem) for problem in problems if problem.severity == "error"]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(tmp_path, form):
    table, problems = read(tmp_path, FORMS[form])
    assert errors(problems) == []
    assert table[COLUMNS].to_numpy().tolist() == EXPECTED


def cells():
    rows = list(csv.reader(CLEAN.splitlines()))
    return [["My fault"], [], rows[0], *([*row[:2], float(row[2]), float(row[3]), row[4]] for row in rows[1:])]


def xlsx(rows, change=lambda sheet: None):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(data)
    return data.getvalue()


def test_xlsx_with_a_merged_fault_cell(tmp_path):
    table, problems = read(tmp_path, xlsx(cells(), lambda sheet: sheet.merge_cells("A4:A6")), "segment.xlsx")
    assert (table[COLUMNS].to_numpy().tolist(), table["_row"].tolist(), problems) == (EXPECTED, [4, 5, 6], [])


def test_the_table_is_found_behind_a_cover_sheet(tmp_path):
    content = xlsx(cells(), lambda sheet: sheet.parent.create_sheet("Read me", 0))
    assert read(tmp_path, content, "segment.xlsx")[0][COLUMNS].to_numpy().tolist() == EXPECTED


def test_xls(tmp_path):
    book, data = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Segments")
    for number, row in enumerate(cells()):
        for place, value in enumerate(row):
            sheet.write(number, place, value)
    book.save(data)
    assert read(tmp_path, data.getvalue(), "segment.xls")[0][COLUMNS].to_numpy().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("fault;segment;length_km;width_km\nF;A;1,250;12", "could mean 1250 or 1.25"),
        ("fault;segment;length_km;width_km\nF;A;1.250;12,5", "could mean 1250 or 1.25"),
        ("fault,segment,length_km,width_km\nF,A,12,5,15", "decimal comma"),
        ("fault,segment,lenght_km,width_km\nF,A,1,2", "did you mean 'length_km'"),
        ("fault,segment,length_km,width_km,aseismic\nF,A,1,2,0.5", "did you mean 'aseismic_factor'"),
        ("fault,segment,Length (yr),width_km\nF,A,1,2", "is in yr, but length_km is in km"),
        ("fault,segment,length_km,Length (km)\nF,A,1,2", "repeats the column"),
        ('fault,segment,length_km,width_km,note\nF,A,1,2,"open\nF,B,1,2,', 'row 2: has a " that is never closed'),
        ("", "is empty"),
        (CLEAN.encode() + b"\xff", "row 5: is UTF-8 but for a stray byte"),
        ("F,A,1,2", "has no header row"),
        (b"\x89PNG\r\n\x1a\n\x00\x01\x02\x03", "not"),
    ],
)
def test_what_is_ambiguous_or_wrong_names_its_cause(tmp_path, content, words):
    assert words in "\n".join(errors(read(tmp_path, content)[1]))


def test_a_column_like_no_other_is_reported(tmp_path):
    [problem] = read(tmp_path, CLEAN.replace("note", "mapped by"))[1]
    assert (problem.severity, problem.column) == ("warning", "mapped by")


@pytest.mark.parametrize(
    ("name", "encoding", "stated"), [("Байкальский разлом", "cp1251", None), ("Łódź", "cp1250", "cp1250")]
)
def test_other_code_pages_are_guessed_aloud_or_stated(tmp_path, name, encoding, stated):
    table, problems = read(tmp_path, f"fault,segment\n{name},A".encode(encoding), encoding=stated)
    assert table.fault[0] == name
    assert [encoding in problem.message for problem in problems] == ([] if stated else [True])


def test_ruptures_and_statuses_as_people_type_them(catalog):
    path = catalog(
        a_priori_rate="Fault,Rupture,Rate (1/yr)\nRidge,South + Middle,Unlikely\n"
        "Ridge,North,Unknown\nRidge,Middle,1.0E-03"
    )
    table = faultrates.show(path, "a_priori_rate")
    assert dict(zip(table.rupture, table.status)) == {"North": "unknown", "Middle": "known", "Middle+South": "unlikely"}


@pytest.mark.parametrize(
    ("cell", "value", "words"),
    [
        ("C4", "=1/0", "formula with no result"),
        ("C4", "#DIV/0!", "holds the error"),
        ("XFD1048576", "x", "spans more than"),
    ],
)
def test_cells_that_would_read_as_blank_or_fill_memory(tmp_path, cell, value, words):
    content = xlsx(cells(), lambda sheet: sheet.__setitem__(cell, value))
    assert words in errors(read(tmp_path, content, "segment.xlsx")[1])[0]


@pytest.mark.parametrize(
    ("limit", "name", "words"),
    [
        ("grid.MAX_FILE_BYTES", "segment.csv", "larger than"),
        ("grid.MAX_ROWS", "segment.csv", "rows"),
        ("archives.MAX_UNPACKED_BYTES", "segment.xlsx", "unpacks to"),
    ],
)
def test_limits(tmp_path, monkeypatch, limit, name, words):
    monkeypatch.setattr(f"faultrates.catalog.readers.{limit}", 2)
    assert words in errors(read(tmp_path, CLEAN if name.endswith("csv") else xlsx(cells()), name)[1])[0]


def test_broken_workbooks(tmp_path):
    entity = io.BytesIO()
    with zipfile.ZipFile(entity, "w") as archive:
        archive.writestr("xl/workbook.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    assert "safely" in errors(read(tmp_path, entity.getvalue(), "segment.xlsx")[1])[0]
    assert "not a workbook" in errors(read(tmp_path, xlsx(cells())[:900], "segment.xlsx")[1])[0]


def test_a_misnamed_file_is_never_passed_over_in_silence(folder):
    problems = faultrates.check(folder(paleo_sight="x", scratch="x")).set_index("file")
    assert "did you mean 'paleo_site'" in problems.message["paleo_sight.csv"]
    assert problems.severity["scratch.csv"] == "warning"
