"""Whatever the order of edits, imports, `connect` and `revert`, a study is as if built afresh from its final inputs."""

import copy
import json
import random

import duckdb
import pandas as pd
import pytest

import faultrates

pytestmark = pytest.mark.slow

STEPS = 14


class Geologist:
    """Edits a catalog at random, and keeps in plain dictionaries what it should then hold."""

    def __init__(self, seed, folder, sets=()):
        self.random, self.folder, self.path = random.Random(seed), folder, folder / "edited.duckdb"
        self.faults, self.rules, self.forbidden, self.trenches, self.is_connected = {}, {}, [], {}, False
        self.count, self.done, self.sets = 0, [], list(sets)
        for _ in range(4):
            self.faults[self.new_name()] = self.new_fault()
        faultrates.init(self.path, self.layer(self.faults))
        self.history = {1: self.state()}

    def state(self):
        names = ("faults", "rules", "forbidden", "trenches", "is_connected")
        return copy.deepcopy({name: getattr(self, name) for name in names})

    def new_name(self):
        self.count += 1
        return f"{self.random.choice('ABKZ')}{'aeiou'[self.count % 5]}{'lmnrs'[self.count // 5]}"

    def new_fault(self):
        """They lie roughly end to end, some within reach of one another, and are drawn either way."""
        uniform = self.random.uniform
        east, north = 20 + 0.24 * self.count + uniform(-0.03, 0.03), 38 + uniform(-0.03, 0.03)
        trace = [
            [east, north],
            [east + uniform(0.08, 0.12), north + uniform(-0.02, 0.02)],
            [east + uniform(0.17, 0.25), north],
        ]
        return {
            "trace": [[round(x, 4), round(y, 4)] for x, y in trace][:: self.random.choice([1, 1, -1])],
            **{"dip_deg": self.random.choice([50, 65, 90]), "lower_depth_km": self.random.choice([10, 14])},
            **{"rake_deg": -90, "slip_rate_mm_yr": round(uniform(0.3, 4), 2), "sigma_mm_yr": 0.3},
        }

    def layer(self, faults):
        features = [
            {
                "type": "Feature",
                "properties": {"name": name} | {key: value for key, value in about.items() if key != "trace"},
                "geometry": {"type": "LineString", "coordinates": about["trace"]},
            }
            for name, about in faults.items()
        ]
        (path := self.folder / "layer.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
        return path

    def mend(self, name):
        """One change to a fault: its table, its column and its new value."""
        fault, column = (
            self.faults[name],
            self.random.choice(["trace", "trace", "dip_deg", "lower_depth_km", "slip_rate_mm_yr"]),
        )
        if column == "trace":
            # Its middle stays, since a trench may be there.
            end = self.random.choice([0, -1])
            fault["trace"][end] = [
                round(x + (x - middle) * self.random.uniform(-0.4, 0.6), 4)
                for x, middle in zip(fault["trace"][end], fault["trace"][1])
            ]
            fault["trace"] = fault["trace"][:: self.random.choice([1, 1, 1, -1])]
            return "section", column, f"LINESTRING ({', '.join(f'{x} {y}' for x, y in fault['trace'])})"
        fault[column] = self.random.choice(
            {"dip_deg": [35, 55, 90], "lower_depth_km": [8, 12, 17]}.get(column, [0.2, 1.5, 6])
        )
        return "slip_rate" if column == "slip_rate_mm_yr" else "section", column, fault[column]

    def by_set(self, name):
        table, column, value = self.mend(name)
        faultrates.set_(self.path, table, {column: value}, where={self.random.choice(["segment", "parent"]): name})

    def by_sql(self, name):
        table, column, value = self.mend(name)
        on_subsections = not self.is_connected or (column != "trace" and self.random.random() < 0.5)
        with duckdb.connect(self.path) as client:
            table = table if on_subsections else f"mapped_{table}"
            client.execute(f"UPDATE {table} SET {column} = ? WHERE split_part(segment, '.', 1) = ?", [value, name])
        faultrates.solve(self.path)

    def by_the_layer(self, name):
        self.mend(name)
        faultrates.import_(self.path, self.layer(self.faults))

    def by_the_map(self, name):
        """A fault is mended and renamed at once."""
        faultrates.export(self.path, path := self.folder / "map.geojson", as_="map", force=True)
        layer, (_, column, _), new = json.loads(path.read_text()), self.mend(name), self.new_name()
        [feature] = [
            one for one in layer["features"] if one["properties"]["segment"] == name and "site" not in one["properties"]
        ]
        feature["properties"] |= {"segment": new} | ({} if column == "trace" else {column: self.faults[name][column]})
        feature["geometry"]["coordinates"] = self.faults[name]["trace"]
        path.write_text(json.dumps(layer))
        faultrates.import_(self.path, path)
        self.faults[new] = self.faults.pop(name)
        self.forbidden = [[new if one == name else one for one in pair] for pair in self.forbidden]
        self.trenches = {site: (new if on == name else on, place) for site, (on, place) in self.trenches.items()}

    def add(self, _):
        self.faults[name := self.new_name()] = self.new_fault()
        faultrates.import_(self.path, self.layer({name: self.faults[name]}))

    def remove(self, name):
        if len(self.faults) > 3 and self.is_connected:
            del self.faults[name]
            self.forbidden = [pair for pair in self.forbidden if name not in pair]
            self.trenches = {site: about for site, about in self.trenches.items() if about[0] != name}
            faultrates.remove(self.path, "segment", where={"segment": name}, cascade=True)

    def dig(self, name):
        self.trenches[site := f"Trench {len(self.done)}"] = name, self.faults[name]["trace"][1]
        self.add_trench(self.path, site)

    def add_trench(self, path, site):
        name, (longitude, latitude) = self.trenches[site]
        row = {"site": site, "segment": name, "longitude": longitude, "latitude": latitude}
        faultrates.import_(path, pd.DataFrame([row | {"rate_per_yr": 1e-3, "sigma_per_yr": 5e-4}]), table="paleo_site")

    def forbid(self, _):
        rows = faultrates.sql(
            self.path, "SELECT from_parent, to_parent FROM parent_connection WHERE allowed ORDER BY ALL"
        )
        if len(rows):
            self.forbidden.append(pair := self.random.choice(rows.to_numpy().tolist()))
            faultrates.set_(
                self.path, "parent_connection", {"allowed": False}, where=dict(zip(rows.columns, pair)), all_=True
            )

    def connect(self, _):
        rules = self.random.choice(
            [{}, {"subsection_widths": self.random.choice([0.35, 0.5, 0.8])}, {"max_jump_km": 8}]
        )
        rules |= {"coulomb": self.sets.pop(0)} if self.sets else {}
        self.rules |= rules
        if self.is_connected and rules and self.random.random() < 0.5:
            faultrates.set_(self.path, "rupture_rule", rules)
        else:
            faultrates.connect(self.path, rules=rules)
        self.is_connected = True

    def revert(self, _):
        revision = self.random.choice(sorted(self.history)[-4:])
        faultrates.revert(self.path, revision)
        vars(self).update(copy.deepcopy(self.history[revision]))

    def step(self):
        edits = [
            self.by_set,
            self.by_sql,
            self.by_the_layer,
            self.by_the_map,
            self.add,
            self.remove,
            self.dig,
            self.forbid,
        ]
        edit = (
            self.connect
            if len(self.done) == 2
            else self.random.choice([*edits, self.by_set, self.connect, self.revert])
        )
        self.done.append(edit.__name__)
        edit(self.random.choice(sorted(self.faults)))
        self.history[int(faultrates.log(self.path).revision[0])] = self.state()

    def built_afresh(self):
        faultrates.init(path := self.folder / "afresh.duckdb", self.layer(self.faults))
        for site in self.trenches:
            self.add_trench(path, site)
        for first, second in self.forbidden:
            faultrates.add(path, "parent_connection", {"from_parent": first, "to_parent": second, "allowed": False})
        faultrates.connect(path, rules=self.rules)
        return path


def ruptures(path):
    faultrates.solve(path)
    rows = faultrates.sql(
        path,
        """SELECT members, length_km, area_km2, magnitude, rate_per_yr FROM rupture_rate JOIN (
            SELECT rupture_id, string_agg(segment, '+' ORDER BY segment) AS members FROM rupture_segment GROUP BY ALL
        ) USING (rupture_id)""",
    )
    return rows.set_index("members").sort_index()


@pytest.mark.parametrize("seed", [*range(3), *(pytest.param(seed, marks=pytest.mark.outside) for seed in range(3, 24))])
@pytest.mark.parametrize("sets", [(), (1, 1, 0, 1)], ids=["azimuthal", "coulomb"])
def test_any_order_of_edits_gives_the_study_of_the_final_inputs(seed, sets, tmp_path):
    geologist = Geologist(seed, tmp_path, sets)
    for _ in range(STEPS):
        geologist.step()
    if not geologist.is_connected:
        geologist.connect(None)
    edited, afresh = ruptures(geologist.path), ruptures(geologist.built_afresh())
    pd.testing.assert_frame_equal(edited, afresh, rtol=1e-5, atol=1e-12, obj=str(geologist.done))
    assert faultrates.import_(geologist.path, geologist.layer(geologist.faults)).empty
