"""The paper's date distributions are not printed, so these test its pattern and not its counts."""

import faultrates

FAULT = "S. San Andreas"


def test_the_pattern_of_tables_6_and_a1(ucerf2_copy):
    passing = faultrates.paleo_correlate(ucerf2_copy, FAULT, seed=1, save_a_priori="pearls")
    passing = passing.pivot(index="deformation_model", columns="length_displacement", values="passing")
    assert (passing.hanks_bakun > passing.wells_coppersmith).all()
    for _, counts in faultrates.report(ucerf2_copy, "e-tablea1").groupby("deformation_model"):
        from_parkfield = counts[counts.rupture.str.startswith("PK")].set_index("rupture")["count"]
        assert from_parkfield.idxmax() == "PK+CH+CC+BB+NM+SM"
        assert not from_parkfield.index.str.endswith("CO").any()
    assert faultrates.report(ucerf2_copy, "published").table.value_counts()["Appendix E Table A-1"] == 165

    faultrates.solve(ucerf2_copy, settings={"a_priori_model": "pearls"}, tree=False)
    assert not faultrates.sql(ucerf2_copy, "FROM prediction_error").a_priori_generated.any()
