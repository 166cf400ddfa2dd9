"""Random studies that mix every feature. Even seeds are solved and odd ones sampled.

Every third seed has fast faults and a long window. `make outside` tries more seeds than `make slow`.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import faultrates

SEEDS = [0, 1, *(pytest.param(seed, marks=pytest.mark.outside) for seed in range(2, 8))]
#: This one has a system inversion too.
SYSTEM_SEED = 8
WEST = 20.0
#: The two parents of a connected fault, each with how far north it is stepped.
HAZEL = {"Holly": 0, "Ivy": 0.02}
TREE = [
    ("deformation_model", "long", 0.6, None, None),
    ("deformation_model", "short", 0.4, None, None),
    ("solution", "segmented", 0.5, "rate_model=segmented", None),
    ("solution", "joined", 0.2, "connection_model=joined; mag_area=hanks_bakun", None),
    ("solution", "floating", 0.3, "rate_model=unsegmented", None),
    ("probability_model", "poisson", 0.3, None, None),
    ("probability_model", "bpt", 0.5, None, None),
    ("probability_model", "empirical", 0.2, None, None),
]


def points(pairs, west):
    return ", ".join(f"{(x + west + 180) % 360 - 180:.7f} {y:.7f}" for x, y in pairs)


def box(west, left, bottom, right, top):
    return f"POLYGON (({points([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)], west)}))"


def random_tables(seed, west=WEST):
    """Each fault runs east from the meridian `west`, on a parallel of its own."""
    random = np.random.default_rng(seed)
    speed = 25 if seed % 3 == 0 else 0.8
    rows = {name: [] for name in ("segment", "section", "slip_rate")}
    shapes = {"Alder": (3, 0.4), "Birch": (6, 0.08), "Cedar": (2, 0.35), "Dogwood": (1, 0.5), "Elm": (2, 0.3)}
    for row, (fault, (count, degrees)) in enumerate(shapes.items()):
        edges = np.append(0, np.cumsum(degrees * random.uniform(0.8, 1.2, count))).round(4)
        dip, rake = [(90, 180), (60, -90), (40, 90)][random.integers(3)]
        for place, (start, end) in enumerate(pairwise(edges)):
            key = {"fault": fault, "segment": f"{fault[0]}{place}"}
            rows["segment"].append(
                key
                | {"position": place + 1, "length_km": None, "width_km": None, "rate_ratio": random.uniform(0.5, 1.2)}
                | {"feature_id": f"{row}{place}"}
                | {"aseismic_factor": random.choice([0, 0.2]), "last_event_year": random.integers(1700, 2000)}
                | {"parent": f"{fault} {'west' if place < 3 else 'east'}" if fault == "Birch" else fault}
            )
            trace = f"LINESTRING ({points([(start, 40 + row + start / 9), (end, 40 + row + end / 9)], west)})"
            shape = {"trace": trace, "dip_deg": dip, "lower_depth_km": random.integers(11, 16), "rake_deg": rake}
            rows["section"].append(key | {"section": key["segment"], "position": 1} | shape)
            for model in ("long", "short"):
                absent = model == "short" and key["segment"] in ("A2", "C0")
                slip = None if absent else round(speed * random.uniform(0.9, 1.1), 3)
                sizes = {"slip_rate_mm_yr": slip, "sigma_mm_yr": slip and slip / 8, "absent": absent}
                rows["slip_rate"].append(key | {"deformation_model": model} | sizes)
    for place, (parent, number, north) in enumerate([(name, n, y) for name, y in HAZEL.items() for n in range(3)]):
        key, start = {"fault": "Hazel", "segment": f"{parent}.{number + 1}"}, 0.09 * (place - (place > 2) / 3)
        about = {"position": place + 1, "length_km": None, "width_km": None, "aseismic_factor": 0, "parent": parent}
        rows["segment"].append(key | about | {"last_event_year": 1800 + 20 * place, "rate_ratio": 0.9})
        trace = f"LINESTRING ({points([(start, 45.5 + north), (start + 0.09, 45.5 + north)], west)})"
        shape = {"trace": trace, "dip_deg": 70, "lower_depth_km": 14, "rake_deg": 170 - 900 * north}
        rows["section"].append(key | {"section": key["segment"], "position": 1} | shape)
        for model in ("long", "short"):
            sizes = {"slip_rate_mm_yr": speed / 2, "sigma_mm_yr": speed / 16, "absent": False}
            rows["slip_rate"].append(key | {"deformation_model": model} | sizes)
    often = speed * 2e-4
    tables = {name: pd.DataFrame(own) for name, own in rows.items()}
    for name, columns, own in [
        (
            "fault",
            "fault fault_type own_mag_area tectonic_region connected",
            [
                ("Alder", "a", "width_limited", None, None),
                ("Birch", "a", "wells_coppersmith_by_rake", "Stable Shallow Crust", None),
                *((fault, "b", None, "Volcanic", None) for fault in ("Cedar", "Dogwood")),
                ("Elm", "a", None, None, None),
                ("Hazel", "a", None, None, True),
            ],
        ),
        ("rupture_rule", "rule value", [("max_length_km", 38)]),
        ("partial_rupture", "fault segment number last_event_year", [("Alder", "A0", 1, 1500)]),
        ("logic_tree", "level choice weight settings only_if position", [(*row, n) for n, row in enumerate(TREE)]),
        ("setting", "setting value", [("use_listed", "rates"), ("listed_as_given", "true"), ("floating_b_value", 1)]),
        ("a_priori_rate", "fault rupture rate_per_yr", [("Alder", "A0", often), ("Alder", "A0+A1", often / 40)]),
        ("excluded_rupture", "fault rupture containing", [("Alder", "A2+A1", True)]),
        ("floating_source", "fault floating_source segments magnitude", [("Alder", "Small", "A0+A1+A2", 6.3)]),
        ("paleo_site", "fault site segment rate_per_yr sigma_per_yr", [("Alder", "Pit", "A1", often, often / 3)]),
        (
            "listed_rupture",
            "fault rupture position magnitude rate_per_yr",
            [("Elm", "E0", 1, 6.7, often), ("Elm", "E1", 2, 6.63, often), ("Elm", "E0+E1", 3, 7.02, often / 2)],
        ),
        (
            "fault_connection",
            "connection fault connection_model position",
            [("Both", "Cedar", "joined", 1), ("Both", "Dogwood", "joined", 2)],
        ),
        (
            "stated_source",
            "fault stated_source magnitude mag_sigma min_magnitude max_magnitude rate_per_yr trace",
            [
                ("Fir", "Fir", 7.0, 0, None, None, often, f"LINESTRING ({points([(0.1, 46), (0.7, 46.1)], west)})"),
                ("Gum", "Gum", None, None, 5.0, 7.2, 40 * often, f"LINESTRING ({points([(0, 47), (0.9, 47)], west)})"),
            ],
        ),
        (
            "shear_zone",
            "shear_zone length_km depth_km slip_rate_mm_yr polygon strike_deg rake_deg",
            [("Zone", 60, 12, speed / 4, box(west, 0.12, 48.02, 0.83, 48.31), 90, 180)],
        ),
        ("grid_source", "grid_source b_value max_magnitude", [("Grid", 0.9, 6.8)]),
        ("grid_bin", "grid_source magnitude factor", [("Grid", 5.55, 0), ("Grid", 6.25, 1.5)]),
        ("path", "path trace", [("North", f"LINESTRING ({points([(0.2, 39), (0.3, 49)], west)})")]),
        ("magnitude_conversion", "magnitude_type slope intercept", [("ML", 0.85, 1.03)]),
        ("completeness", "min_magnitude since_year", [(4, 1900)]),
        (
            "earthquake",
            "year longitude latitude magnitude",
            [
                (
                    1900 + n,
                    round((west + 0.047 * (n % 37) + 180) % 360 - 180, 3),
                    39.3 + n * 7 % 9.1,
                    round(4 - np.log10(n * 0.618 % 1), 1),
                )
                for n in range(1, 120)
            ],
        ),
        (
            "grid_node",
            "grid_source longitude latitude rate_per_yr",
            [("Grid", round((west + x + 180) % 360 - 180, 1), 39.5, 20 * often) for x in (0.2, 0.3, 0.8)],
        ),
        (
            "region",
            "region polygon",
            [
                ("everywhere", box(west, -1, 39, 3, 49)),
                ("western", box(west, -1, 39, 0.4433, 49)),
                ("eastern", box(west, 0.4433, 39, 3, 49)),
                ("round Alder", box(west, -1, 39.8, 3, 40.6)),
            ],
        ),
        (
            "fault_group",
            "fault_group fault",
            [("only Alder", "Alder"), ("everywhere", "Cedar"), ("type B", "Cedar"), ("type B", "Dogwood")],
        ),
        (
            "fault_weight",
            "fault level choice weight",
            [("Alder", "probability_model", "bpt", 0.85), ("Alder", "probability_model", "poisson", 0.15)],
        ),
        (
            "distribution",
            "fault segment quantity sigma",
            [(fault, f"{fault[0]}1", "slip_rate_mm_yr", speed / 20) for fault in ("Alder", "Birch", "Cedar")],
        ),
        ("named_fault", "named_fault parent", [("Hazel", "Holly"), ("Hazel", "Ivy")]),
        ("boundary", "boundary parent other_parent max_passthrough", [("Bend", "Birch west", "Birch east", 0.6)]),
        (
            "stated_rate",
            "stated_rate parent min_magnitude max_magnitude rate_per_yr sigma_per_yr",
            [("Repeater", "Holly", 6.0, 6.4, often, often)],
        ),
        ("transect", "transect fault segment max_mm_yr", [("Across", "Cedar", "C1", 1.1 * speed)]),
    ]:
        tables[name] = pd.DataFrame(own, columns=columns.split())
    segments = tables["segment"].set_index("segment")
    segments.loc["A1", ["stress_step_yr", "stress_step_at_year"]] = 40, 2010
    segments.loc[["B1", "Ivy.2"], "last_event_year"] = None
    tables["segment"] = segments.reset_index()
    tables["region"]["history_start_year"] = [None, 1900, None, None]
    if seed == SYSTEM_SEED:
        tables["logic_tree"].loc[3, "settings"] += "; rate_model=system"
    return tables


@dataclass(frozen=True)
class Study:
    seed: int
    tables: dict
    path: Path

    @property
    def years(self):
        return 500 if self.seed % 3 == 0 else 5

    def create(self):
        folder = self.path.with_suffix("")
        folder.mkdir()
        for name, rows in self.tables.items():
            rows.to_csv(folder / f"{name}.csv", index=False)
        faultrates.init(self.path, folder)
        return self

    def compute(self):
        if self.seed % 2:
            faultrates.sample(self.path, n=8, seed=self.seed)
        else:
            faultrates.solve(self.path)
        faultrates.forecast(self.path, 2030, self.years, settings={"probability_model": "poisson"})
        faultrates.forecast(self.path, 2030, self.years, settings={"probability_model": "ucerf3"})
        faultrates.forecast(self.path, 2030, self.years, repeats=True, histories=100)
        faultrates.forecast(self.path, 2030, self.years)
        return self

    def twin(self, folder, west=WEST, **tables):
        """A catalog of its own, with some other tables or on another meridian; not yet computed."""
        return replace(self, tables=random_tables(self.seed, west) | tables, path=folder / "twin.duckdb").create()

    def sql(self, query):
        return faultrates.sql(self.path, query)


def pytest_generate_tests(metafunc):
    if "study" in metafunc.fixturenames:
        metafunc.parametrize("study", [*SEEDS, SYSTEM_SEED], indirect=True, scope="session")


@pytest.fixture(scope="session")
def study(request, tmp_path_factory):
    """Do not change it: take its `twin` for that."""
    path = tmp_path_factory.mktemp("random") / "study.duckdb"
    return Study(request.param, random_tables(request.param), path).create().compute()
