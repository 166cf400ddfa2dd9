import numpy as np
import pytest

import faultrates
from faultrates.schema.settings import RateSettings
from faultrates.solver.rates.floating import Plane, unsegmented
from faultrates.solver.rates.magnitudes import gutenberg_richter_bins


@pytest.mark.parametrize("b_value", [0, 0.8])
def test_binning_keeps_the_moment_at_every_upper_magnitude(b_value):
    for highest in [5.2, *np.arange(6.5, 8.5, 0.003)]:
        centres, rates = gutenberg_richter_bins(6.5, highest, b_value, 1e17)
        assert rates @ 10 ** (1.5 * centres + 9.05) == pytest.approx(1e17, rel=1e-9)


def test_coverage_against_sliding_the_rupture_along():
    [source], edges = unsegmented(Plane(200, 2400), 1e17, RateSettings()), np.array([0, 20, 130, 200.0])
    coverage = source.coverage(np.diff(edges))
    for column, length in enumerate(source.rupture_length_km):
        starts = (np.arange(4000)[:, None] + 0.5) / 4000 * (200 - length)
        overlap = np.clip(np.minimum(starts + length, edges[1:]) - np.maximum(starts, edges[:-1]), 0, None)
        np.testing.assert_allclose(coverage[:, column], overlap.mean(axis=0) / np.diff(edges), atol=1e-5)
    assert source.slip_rate_mm_yr(coverage) @ np.diff(edges) * 12 * 3e13 == pytest.approx(1e17)


def test_a_fork_is_cut_into_strands_unless_sources_are_stated(catalog):
    path = catalog(
        segment_link="fault,from_segment,to_segment\nRidge,North,Middle\nRidge,North,South", a_priori_rate=None
    )

    def sources():
        faultrates.solve(path, settings={"rate_model": "unsegmented"})
        table = faultrates.report(path, "unsegmented")
        assert table.moment_rate_nm_yr.sum() == pytest.approx(0.9 * 3e13 * (500 * 5 + 357 * 6.5 + 900 * 4))
        return table.source_name.tolist()

    assert sources() == ["Ridge (North to Middle)", "Ridge (South)"]
    faultrates.add(path, "floating_source", {"fault": "Ridge", "floating_source": "Main", "segments": "South + North"})
    assert sources() == ["Main", "Ridge (Middle)"]
    with pytest.raises(faultrates.DataError, match="twice"):
        faultrates.add(path, "floating_source", {"fault": "Ridge", "floating_source": "Tip", "segments": "South"})
