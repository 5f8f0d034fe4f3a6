"""Result files of every released format version still open, whole. Never write these anew."""

import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import uqfast

DATA = Path(__file__).parent / "data"


def test_version_1(cli):
    """A unit spring under a unit load, with a uniform modulus; its second case failed."""
    results = uqfast.load(DATA / "format-1.h5")
    assert results.title == "One spring"
    assert [task.state for task in results.tasks] == ["done", "done", "failed", "failed"]
    assert "(a = 0.9)" in results.failures[0]
    row = results.row(method="rse", response="u", quantity="mean")
    assert [row.lower, row.upper] == pytest.approx([math.atanh(a) / a for a in (0.1, 0.3)])
    assert (row.case, row.kind) == ({"a": 0.2}, "estimate")
    assert row.attained["upper"] == {"E.half_width": pytest.approx(0.3)}
    assert len(results.rows) == 12 and len(results.comparisons) == 4
    means = results.array("samples")[..., 0].mean(axis=1)
    assert max(means) == pytest.approx(
        results.row(method="mcs-vm", response="u", quantity="mean").upper
    )
    assert np.array_equal(results.array("covariance").shape, (2, 2, 2))
    assert cli("show", DATA / "format-1.h5", "--csv")[0] == 0
    assert uqfast.plot.structure(results, Figure().add_subplot()).collections
