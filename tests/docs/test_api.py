"""Each public function documents all its parameters, and its example runs."""

import doctest
import inspect
import re
import shutil

import pytest

import faultrates

FUNCTIONS = [name for name in faultrates.__all__ if inspect.isfunction(getattr(faultrates, name))] + ["Study"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_every_parameter_in_order(name):
    function = getattr(faultrates, name)
    text, signature = inspect.getdoc(function), inspect.signature(function)
    described = re.findall(r"^    (\w+): ", text.partition("\nArgs:\n")[2].partition("\n\n")[0], re.M)
    assert described == list(signature.parameters)
    assert ("\nReturns:\n" in text) == (signature.return_annotation is not None)
    assert "\nRaises:\n" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example_runs(name, ucerf2, tmp_path, monkeypatch):
    shutil.copy(ucerf2, tmp_path / "study.duckdb")
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(getattr(faultrates, name))
    example = doctest.DocTestParser().get_doctest(text, {"faultrates": faultrates}, name, None, None)
    result = doctest.DocTestRunner().run(example)
    assert (result.failed, result.attempted > 0) == (0, True)
