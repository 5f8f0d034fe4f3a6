"""Kernel maximum entropy, and the other laws that come from data."""

import numpy as np
import pytest
from scipy import stats
from studies import ends, run, springs

import uqfast
from uqfast import InputError, examples
from uqfast.study.files import Files
from uqfast.study.laws.entropy import KernelMaxentTable

RANDOM = np.random.default_rng(7)
SKEWED = 1.8e11 + 1e10 * RANDOM.gamma(6, 0.5, 400)
BIMODAL = np.append(RANDOM.normal(1.9e11, 5e9, 250), RANDOM.normal(2.2e11, 6e9, 150))


def saved(values):
    np.savetxt("tests.csv", values, header="E", comments="")
    return "tests.csv"


def bar(methods=("rse",), **law):
    return springs({"E": {"elements": "all", "value": law}}, methods)


@pytest.mark.parametrize("values", [SKEWED, BIMODAL], ids=["skewed", "bimodal"])
def test_six_moments_are_returned(values, tmp_path):
    table = KernelMaxentTable(distribution="kernel-maxent", data=saved(values), moments=6)
    law = table.family(Files(tmp_path)).central
    x = np.linspace(*law.support, 200_001)
    scores, powers = (x - values.mean()) / values.std(), np.arange(7)[:, None]
    expected = np.mean(stats.zscore(values) ** powers, axis=1)
    np.testing.assert_allclose(np.trapezoid(law.pdf(x) * scores**powers, x), expected, atol=1e-7)
    below = np.cumsum(law.pdf((x[1:] + x[:-1]) / 2) * np.diff(x))
    some = np.flatnonzero((below > 1e-7) & (below < 1 - 1e-7))
    some = np.append(some[::5000], some[[1, 50, 200, -200, -50, -1]])
    np.testing.assert_allclose(law.quantile(below[some]), x[1:][some], rtol=1e-7)
    if values is BIMODAL:
        left, middle, right = law.pdf(np.array([1.9e11, 2.05e11, 2.2e11]))
        assert middle < min(left, right) / 3


def test_a_bar_under_a_kernel_law_has_the_mean_of_the_data():
    results = run(bar(distribution="kernel-maxent", data=saved(SKEWED)))
    assert ends(results, "rse", "u", "mean")[0] == pytest.approx(np.mean(1 / SKEWED), 1e-6, abs=0)
    (description,) = results.descriptions
    assert "400 values" in description and f"skewness {stats.skew(SKEWED):.3f}" in description
    assert f"kurtosis {stats.kurtosis(SKEWED, fisher=False):.3f}" in description


def test_a_kernel_law_in_a_pbox():
    tables = bar(("enclosure",), distribution="kernel-maxent", mean=[1, 1.1], std=0.05)
    tables["analyses"]["a"]["type"] = "pbox"
    tables["responses"] = {"u": tables["responses"]["u"] | {"barriers": [1.0]}}
    assert ends(run(tables), "enclosure", "u", "pf") == pytest.approx((0.0228, 0.5), abs=0.011)


def test_the_screen_says_what_it_removed():
    data = saved([10, 10.2, 9.9, 10.1, 9.8, 10.3, 10, 14.5])
    results = run(bar(distribution="interval", data=data, screen="chauvenet"))
    assert ends(results, "rse", "u", "mean") == pytest.approx((1 / 10.3, 1 / 9.8))
    assert any("removed 1 of the values: 14.5" in note for note in results.notes)
    unscreened = run(bar(distribution="interval", data=data))
    assert ends(unscreened, "rse", "u", "mean") == pytest.approx((1 / 14.5, 1 / 9.8))


@pytest.mark.parametrize(
    ("law", "reason"),
    [
        ({"data": [2.0] * 20}, "constant"),
        ({"data": [1.0, 2, 3]}, "too little data: 3 values"),
        ({"data": [1.0] * 20 + [9], "screen": "chauvenet"}, "constant after the screen"),
        ({"data": [1.0, 1.1] * 20}, "no distribution|no mixture"),
        ({"mean": 1, "std": 0.1, "skewness": 1, "kurtosis": 1.5}, "no distribution has"),
        ({"mean": 1, "std": 0.1, "skewness": 0, "kurtosis": 30}, "no mixture"),
        ({"mean": 1, "std": 0}, "must be positive"),
        ({"mean": 1, "std": 0.1, "kurtosis": 3}, "skewness"),
        ({}, "give 'data'"),
    ],
)
def test_refusals(law, reason):
    law = law | ({"data": saved(law["data"])} if "data" in law else {})
    with pytest.raises(InputError, match=reason):
        run(bar(distribution="kernel-maxent", **law))


def test_the_example_compares_three_models():
    results = uqfast.run(examples.path("measured-moduli"))
    kernel, gaussian, interval = (
        ends(results, "mcs-vm", "ux1", "mean", case={"law": law})
        for law in ("kernel-maxent", "truncated-normal", "interval")
    )
    assert interval[0] < kernel[0] < interval[1]
    assert gaussian[0] == pytest.approx(kernel[0], rel=1e-3)
