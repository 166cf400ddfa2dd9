"""Which method a fault gets, as the manual's page on that says, and what each method needs."""

from dataclasses import replace

import numpy as np
import pytest

import faultrates
from faultrates.schema.settings import RateSettings
from faultrates.solver.methods.choice import Traits, choose_method, settled
from faultrates.solver.methods.subsections import Subsections
from faultrates.solver.rates.fault import APriori

PLAIN = Traits(in_subsections=False, has_a_priori_rates=False, has_listed_rates=False)
CUT = replace(PLAIN, in_subsections=True)


@pytest.mark.parametrize(
    ("traits", "typed", "expected"),
    [
        (PLAIN, {}, "appendix_g"),
        (PLAIN, {"subsection_model": "on"}, "appendix_g"),
        (CUT, {}, "subsections"),
        (CUT, {"slip_model": "tapered"}, "appendix_g"),
        (CUT, {"a_priori_weight": 1e-4}, "appendix_g"),
        (CUT, {"slip_model": "tapered", "subsection_model": "on"}, "subsections"),
        (CUT, {"subsection_model": "off"}, "appendix_g"),
        (replace(CUT, has_a_priori_rates=True), {"subsection_model": "on"}, "appendix_g"),
        (replace(CUT, has_a_priori_rates=True), {"rate_model": "system"}, "system"),
        (replace(CUT, has_listed_rates=True), {}, "subsections"),
        (replace(CUT, has_listed_rates=True), {"rate_model": "system", "use_listed": "rates"}, "listed"),
        (CUT, {"rate_model": "system", "use_listed": "rates"}, "system"),
        (CUT, {"method": "appendix_g", "subsection_model": "on", "rate_model": "system"}, "appendix_g"),
        (CUT, {"method": "subsections", "slip_model": "tapered", "subsection_model": "off"}, "subsections"),
        (replace(PLAIN, has_a_priori_rates=True), {"method": "subsections"}, "subsections"),
        (replace(CUT, has_listed_rates=True), {"method": "system", "use_listed": "rates"}, "system"),
        (replace(CUT, has_listed_rates=True), {"method": "listed", "rate_model": "unsegmented"}, "listed"),
        (CUT, {"method": "listed", "rate_model": "system"}, "subsections"),
    ],
)
def test_the_choice(traits, typed, expected):
    assert choose_method(traits, settled(RateSettings(**typed), typed)).name == expected


def test_subsections_that_do_not_slip_have_no_generated_rates(random_fault):
    fault = random_fault(0, 6)
    still = replace(fault, slip_rate_mm_yr=np.zeros(6), a_priori=APriori.unknown(len(fault.ruptures)))
    assert not Subsections().model(still, RateSettings()).generated
    assert not Subsections().solve(still, RateSettings()).rate_per_yr.any()


def test_a_fitted_trench_needs_a_sigma_and_each_method_says_how_to_do_without(catalog):
    path = catalog(paleo_site="fault,site,segment,rate_per_yr\nRidge,Ditch,North,0.004\n")
    with pytest.raises(faultrates.DataError, match=r"site 'Ditch' has no sigma_per_yr .* --set weighted=false"):
        faultrates.solve(path, settings={"event_rate_weight": 1})
    with pytest.raises(faultrates.DataError, match=r"site 'Ditch' has no sigma_per_yr .* --set event_rate_weight=0"):
        faultrates.solve(path, settings={"rate_model": "system", "weighted": False})
    assert len(faultrates.solve(path, settings={"event_rate_weight": 1, "weighted": False})) == 1


def test_a_cap_that_cannot_hold_or_can_spoil_the_fit_is_named_with_a_mend(catalog, caplog):
    """Ridge's least a-priori rate is 4e-4, so the two ruptures that cross have lower bounds of 2e-4 each."""
    path = catalog(rate_cap="fault,from_segment,to_segment,max_rate_per_yr\nRidge,North,Middle,0.00001\n")
    faultrates.solve(path)
    assert "lower bounds can overrule a cap" in caplog.text
    caplog.clear()
    faultrates.solve(path, settings={"min_fraction_unknown": 0})
    assert "the cap from" not in caplog.text
    faultrates.solve(path, settings={"rate_model": "system", "total_mfd_weight": 10})
    assert "held down by the cap from North to Middle" in caplog.text
