"""Dated events in other tools' files."""

import pytest

import faultrates

SITE = {"fault": "Ridge", "site": "Pit"}
#: Each item of a model: its command, its name and the middle of its curve.
MODEL = [
    ("Boundary", "Start", 100),
    ("R_Date", "char-1", 300),
    ("Calculate", "E2", 600),
    ("R_Date", "char-2", 900),
    ("Calculate", "E1", 1100),
    ("R_Date", "char-3", 1400),
    ("Difference", "Gap", 500),
    ("Calculate", "Twice", 5000),
]


@pytest.fixture(scope="module")
def study_once(catalog_once):
    return catalog_once(paleo_site="fault,site,segment\nRidge,Pit,North")


@pytest.fixture
def study(study_once, copy_of):
    return copy_of(study_once)


@pytest.fixture
def oxcal(tmp_path):
    rows = [
        f'{index},"{command}","{name}",,"{kind}",{middle + shift + step},{chance}'
        for index, (command, name, middle) in enumerate(MODEL)
        for kind, shift in (("likelihood", 40), ("posterior", 0))
        for step, chance in ((-5, 1), (0, 2), (5, 1))
    ]
    (tmp_path / "model.csv").write_text("\n".join(['"index","op","name","z","type","value","probability"', *rows]))
    return tmp_path / "model.csv"


def means(study):
    query = "SELECT event, sum(date * probability) / sum(probability) AS mean FROM paleo_date_bin GROUP BY ALL"
    return faultrates.sql(study, query).set_index("event")["mean"].to_dict()


def test_only_modelled_earthquakes_are_taken_from_oxcal(study, oxcal):
    notes = "\n".join(faultrates.import_(study, oxcal, defaults=SITE).attrs["notes"])
    assert means(study) == {"E1": 1100, "E2": 600}
    assert all(words in notes for words in ("Left 3 R_Date", "Left 1 Difference: Gap", "Left 1 Calculate: Twice"))


def test_the_user_can_name_the_earthquakes(study, oxcal):
    faultrates.import_(study, oxcal, defaults=SITE, events=["Start", "E1"])
    assert means(study) == {"Start": 100, "E1": 1100}
    for name, words in (("Gap", "a span of years"), ("char-9", "did you mean")):
        with pytest.raises(faultrates.UsageError, match=words):
            faultrates.import_(study, oxcal, defaults=SITE, events=[name])


@pytest.mark.parametrize(
    ("text", "level", "sigmas"),
    [
        ("Date Uncertainty\n1650 40\n1200 60", 1, [40, 60]),
        ("Date Uncertainty\n1650 40\n1200 60", 2, [20, 30]),
        ("Age1,Age2\n700,820\n260,340", 1, [40, 60]),
    ],
)
def test_the_sigma_level_of_a_chronology(study, tmp_path, text, level, sigmas):
    (tmp_path / "dates.txt").write_text(text)
    faultrates.import_(study, tmp_path / "dates.txt", defaults=SITE | {"sigma_level": level})
    assert faultrates.show(study, "paleo_event").sigma_yr.tolist() == sigmas


def test_an_uncertain_event_is_kept_and_named(study, tmp_path, caplog):
    (file := tmp_path / "dates.txt").write_text("Date1\tDate2\tCertain\n1600\t1700\t1\n1100\t1250\t0\n600\t700\t1\n")
    faultrates.import_(study, file, defaults=SITE)
    assert faultrates.paleo_recurrence(study, year=2000).events.tolist() == [3]
    assert "not certain, but are counted like the rest: Pit E2" in caplog.text
    faultrates.remove(study, "paleo_event", where={"certain": False}, all_=True, cascade=True)
    assert faultrates.show(study, "paleo_event").event.tolist() == ["E1", "E3"]


def test_a_chronology_as_a_spreadsheet_saves_it(study, tmp_path, caplog):
    (file := tmp_path / "dates.csv").write_text(
        "Events at Pit;;\nRemarks;Uncertainty;Date\nclear, in both walls;40,5;1650\n"
    )
    faultrates.import_(study, file, defaults=SITE)
    assert faultrates.show(study, "paleo_event")[["date", "sigma_yr"]].to_numpy().tolist() == [[1650, 20.25]]
    assert "'remarks' are left out" in caplog.text


def test_xorkoli_has_nine_earthquakes(study, public):
    faultrates.import_(study, public / "quakerates" / "Xorkoli_Altyn_Tagh_Yuan_2018.csv", defaults=SITE)
    years = means(study)
    assert sorted(years, key=years.get) == list("IHGFEDCBA")
