import pytest

from faultrates import DataError
from faultrates.schema.logic_tree import branches, read_choice
from faultrates.schema.settings import DEFAULTS


def weights(rows, **fixed):
    choices = [read_choice(*row, *[None] * (5 - len(row)), {}) for row in rows]
    return {branch.name: branch.weight for branch in branches(choices, DEFAULTS, fixed)}


AREAS = [("mag_area", "a", 0.6), ("mag_area", "b", 0.4)]
FITS = [("fit", "loose", 0.7, "a_priori_weight=1e-4"), ("fit", "tight", 0.3, "a_priori_weight=1e10; coupling=0.5")]


def test_levels_multiply():
    assert weights(AREAS + FITS) == pytest.approx({"a/loose": 0.42, "a/tight": 0.18, "b/loose": 0.28, "b/tight": 0.12})


def test_weights_near_one_are_normalised_and_others_name_the_level():
    assert list(weights([("mag_area", name, 0.333) for name in "abc"]).values()) == pytest.approx([1 / 3] * 3)
    with pytest.raises(DataError, match=r"level 'mag_area' sum to 1\.2"):
        weights([("mag_area", name, 0.6) for name in "ab"])


def test_a_conditional_level_splits_only_its_branches():
    conditional = [("coupling", value, 0.5, None, "mag_area=b") for value in ("1", "0.8")]
    assert weights(AREAS + conditional) == pytest.approx({"a": 0.6, "b/1": 0.2, "b/0.8": 0.2})


def test_a_fixed_setting_collapses_the_level_that_only_sets_it():
    assert weights(AREAS + FITS, mag_area="b") == pytest.approx({"b/loose": 0.7, "b/tight": 0.3})
    assert weights(AREAS + FITS, mag_area="c") == pytest.approx({"loose": 0.7, "tight": 0.3})
    assert weights(FITS, a_priori_weight=1.0) == pytest.approx({"loose": 0.7, "tight": 0.3})


def test_a_choice_of_no_weight_gives_no_branch():
    assert weights([("mag_area", "a", 1.0), ("mag_area", "b", 0.0)]) == {"a": 1}


SOLUTIONS = [
    ("solution", "balanced", 0.45, "a_priori_weight=1e-4"),
    ("solution", "held", 0.45, "a_priori_weight=1e10"),
    ("solution", "floating", 0.1, "rate_model=unsegmented"),
]


def test_an_overruled_choice_gives_its_weight_to_the_one_that_it_has_become():
    assert weights(SOLUTIONS, a_priori_weight=1e10) == pytest.approx({"held": 0.9, "floating": 0.1})
    assert weights(SOLUTIONS, rate_model="segmented") == pytest.approx({"balanced": 0.55, "held": 0.45})


def test_an_overruled_choice_that_is_like_no_other_keeps_its_weight():
    assert weights(FITS, a_priori_weight=1e10) == pytest.approx({"loose": 0.7, "tight": 0.3})
