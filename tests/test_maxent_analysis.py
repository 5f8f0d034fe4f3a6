"""Families of maximum-entropy densities, against the gamma family's closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from studies import ends, example, run, springs

from uqfast import InputError

VERTICES = np.array([[18e5, 14.273], [22e5, 14.518], [22e5, 14.498], [18e5, 14.243]])
LAW = example("maxent-spring")["parameters"]["k"]["value"]


def gamma_with(mean, mean_log):
    gap = math.log(mean) - mean_log
    shape = optimize.brentq(lambda a: math.log(a) - special.digamma(a) - gap, 1e-2, 1e5, xtol=1e-14)
    return stats.gamma(shape, scale=mean / shape)


def fatigue(law):
    return law.kwds["scale"] ** 3.5 * special.poch(law.args[0], 3.5)


def passage(stiffness):
    frequency = np.sqrt(stiffness / 0.81) / (2 * math.pi)
    variance = math.pi / 2 * frequency / (2 * 0.05) * 100 / (2 * math.pi * frequency) ** 4
    return -np.expm1(-10800 * frequency * np.exp(-(1.77782e-3**2) / (2 * variance)))


def study(responses, methods=("exact",), law=LAW, **analysis):
    return {
        "parameters": {"k": {"value": law}},
        "responses": {name: {"parameter": "k", **keys} for name, keys in responses.items()},
        "analyses": {"a": {"type": "maxent", "methods": list(methods), **analysis}},
    }


@pytest.fixture(scope="module")
def spring():
    tables = example("maxent-spring")
    tables["analyses"]["family"]["methods"].append("max-entropy")
    return run(tables)


@pytest.fixture(scope="module")
def outline():
    edges = np.linspace(VERTICES, np.roll(VERTICES, 1, axis=0), 8, endpoint=False)
    return [gamma_with(*point) for point in edges.reshape(-1, 2)]


METRICS = {
    "fatigue": fatigue,
    "overstress": lambda law: law.sf(4e6),
    "panel": lambda law: integrate.quad(
        lambda x: passage(x) * law.pdf(x), 0, 1e7, points=[1e3, 1e5, 5e5, 1e6], epsrel=1e-10
    )[0],
    "panel_above_target": lambda law: law.cdf(
        optimize.brentq(lambda x: passage(x) - 1e-3, 1e4, 1e7, xtol=1e-6)
    ),
}


@pytest.mark.parametrize("name", METRICS)
def test_exact_bounds_are_attained_and_not_exceeded(spring, outline, name):
    row = spring.row(method="exact", response=name)
    for end, value in (("lower", row.lower), ("upper", row.upper)):
        assert METRICS[name](gamma_with(*row.attained[end].values())) == pytest.approx(value, 1e-7)
    values = [METRICS[name](law) for law in outline]
    assert row.lower <= min(values) * (1 + 1e-8) and max(values) <= row.upper * (1 + 1e-8)
    assert row.kind == "exact"


def test_the_stored_curves_are_the_attaining_densities(spring):
    x, pdf, coefficients = (
        spring.array(name, method="exact")[0] for name in ("x", "pdf", "coefficients")
    )
    law = gamma_with(*spring.row(method="exact", response="fatigue").attained["upper"].values())
    np.testing.assert_allclose(pdf[1], law.pdf(x), rtol=1e-8)
    np.testing.assert_allclose(np.exp(coefficients[1] @ [x**0, x, np.log(x)]), pdf[1], rtol=1e-8)


def test_the_stored_domains_correspond(spring):
    moments, coefficients = (
        spring.array(name, method="exact")[0] for name in ("moment_domain", "coefficient_domain")
    )
    laws = [gamma_with(*point) for point in moments]
    expected = [(-1 / law.kwds["scale"], law.args[0] - 1) for law in laws]
    np.testing.assert_allclose(coefficients, expected, rtol=1e-8)


def test_the_classical_density_has_the_largest_entropy(spring, outline):
    row = spring.row(method="max-entropy", response="fatigue")
    point = list(row.attained["lower"].values())
    assert point[0] == pytest.approx(2.0756e6, rel=5e-5)
    assert point[1] == pytest.approx(14.418695, abs=2e-5)
    assert gamma_with(*point).entropy() >= max(law.entropy() for law in outline)
    assert row.lower == row.upper == pytest.approx(fatigue(gamma_with(*point)), rel=1e-8)


def test_the_taylor_map_says_where_it_has_no_root(spring):
    assert any("no real root at 3 points" in note for note in spring.notes)
    assert spring.row(method="taylor", response="fatigue").kind == "estimate"


@pytest.mark.parametrize(("order", "power"), [(1, 2), (2, 3)])
def test_the_taylor_map_converges_at_its_order(order, power):
    def error(size):
        vertices = VERTICES.mean(axis=0) + size * (VERTICES - VERTICES.mean(axis=0))
        law = LAW | {"domain": {"vertices": vertices.tolist()}}
        results = run(study({"m": {"moment": 3.5}}, ("taylor", "exact"), law, order=order))
        return np.subtract(*(ends(results, m, "m", "value") for m in ("taylor", "exact")))[1]

    assert error(0.04) / error(0.02) == pytest.approx(2**power, rel=0.1)


def test_an_extreme_inside_the_domain_is_found():
    """A normal law puts the most in a window when it is centred on it, and narrowest."""
    law = {
        "distribution": "maxent",
        "support": [-math.inf, math.inf],
        "functions": ["x", "x^2"],
        "domain": {"bounds": [[-0.3, 0.4], [1, 2]]},
    }
    results = run(study({"w": {"function": "indicator(-0.4, 0.5)"}}, law=law))
    means = np.linspace(-0.3, 0.4, 20001)
    laws = stats.norm(means, np.sqrt([[1], [2]] - means**2))
    inside = laws.cdf(0.5) - laws.cdf(-0.4)
    assert 0 < inside[0].argmax() < len(means) - 1 or 0 < inside[1].argmin() < len(means) - 1
    assert ends(results, "exact", "w", "value") == pytest.approx((inside.min(), inside.max()), 1e-8)


def test_a_domain_whose_densities_lie_far_apart():
    law = {
        "distribution": "maxent",
        "support": [-math.inf, math.inf],
        "functions": ["x", "x^2"],
        "domain": {"vertices": [[0, 1], [300, 90001]]},
    }
    results = run(study({"w": {"function": "indicator(20, 21)"}}, law=law))
    means = np.linspace(0, 10, 400_001)
    laws = stats.norm(means, np.sqrt(1 + 300 * means - means**2))
    greatest = np.max(laws.cdf(21) - laws.cdf(20))
    assert ends(results, "exact", "w", "value")[1] == pytest.approx(greatest, rel=1e-8)


def test_a_share_is_of_the_area_of_the_coefficients():
    results = run(study({"m": {"moment": 3.5, "barriers": [3e22]}}, grid=150))
    rate, shape = np.meshgrid(np.linspace(1e-6, 3e-6, 900), np.linspace(2, 7, 900))
    along = (shape / rate - 18e5) / 4e5
    mean_log = special.digamma(shape) - np.log(rate)
    inside = (np.abs(along - 0.5) <= 0.5) & (mean_log >= 14.243 + along * 0.255)
    inside &= mean_log <= 14.273 + along * 0.245
    assert not (inside[[0, -1]].any() or inside[:, [0, -1]].any())
    share = np.mean((special.poch(shape, 3.5) / rate**3.5)[inside] > 3e22)
    assert 0.1 < share < 0.9
    assert ends(results, "exact", "m", "share")[0] == pytest.approx(share, abs=0.01)


def test_any_function_in_python():
    results = run(study({"g": {"function": lambda x: np.exp(-x / 1e6)}}))
    laws = [gamma_with(*vertex) for vertex in VERTICES]
    values = [(1 + law.kwds["scale"] / 1e6) ** -law.args[0] for law in laws]
    assert ends(results, "exact", "g", "value") == pytest.approx((min(values), max(values)), 1e-8)


def test_an_infinite_expectation_is_no_number():
    row = run(study({"m": {"moment": -4}})).row(response="m")
    assert row.upper is None and "not finite" in row.remark


def test_a_prior_and_a_domain_that_is_a_segment():
    law = {
        "distribution": "maxent",
        "support": [-math.inf, math.inf],
        "functions": ["x"],
        "domain": {"bounds": [[2e11, 2.1e11]]},
        "prior": {"distribution": "normal", "mean": 1.9e11, "std": 1e10},
    }
    results = run(study({"p": {"exceeds": 2.3e11}}, ("exact", "taylor"), law))
    for method in ("exact", "taylor"):
        assert ends(results, method, "p", "value") == pytest.approx(stats.norm.sf([3, 2]), 1e-8)


def test_more_than_two_dimensions_are_inner():
    law = {
        "distribution": "maxent",
        "support": [-1, 1],
        "functions": ["x", "x^2", "x^3"],
        "domain": {"bounds": [[-0.02, 0.02], [0.28, 0.3], [-0.01, 0.015]]},
    }
    row = run(study({"m": {"moment": 3}}, law=law, grid=10)).row(response="m")
    assert (row.lower, row.upper, row.kind) == (pytest.approx(-0.01), pytest.approx(0.015), "inner")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"domain": {"vertices": [*VERTICES.tolist(), [20e5, 14.38]]}}, "not convex"),
        ({"domain": {"bounds": [[18e5, 22e5], [14.2, 14.5]]}}, "no distribution.*1800000"),
        ({"domain": {"bounds": [[18e5, 22e5]]}}, "needs 2 moments"),
        ({"domain": {}}, "vertices"),
        ({"prior": {"distribution": "normla", "mean": 1, "std": 1}}, "prior.*normla"),
        ({"prior": {"distribution": "normal", "mean": [1, 2], "std": 1}}, "prior"),
        ({"prior": {"distribution": "normal", "mean": 1, "sdt": 1}}, "prior.*sdt"),
    ],
)
def test_refusals(change, reason):
    with pytest.raises(InputError, match=reason):
        run(study({"m": {"moment": 2}}, law=LAW | change))


BETA = {
    "distribution": "maxent",
    "support": [0.5, 1.5],
    "functions": ["log(x - 0.5)", "log(1.5 - x)"],
    "domain": {"vertices": [[-13 / 12, -7 / 12], [-7 / 12, -13 / 12]]},
}
BETAS = stats.beta([2, 3], [3, 2], loc=0.5)


def test_the_family_in_statistics():
    tables = springs({"E": {"elements": "all", "value": BETA}}, ("rse", "mcs-vm"), samples=2**16)
    means = sorted(stats.beta(a, 5 - a, loc=0.5).expect(lambda x: 1 / x) for a in (2, 3))
    results = run(tables)
    assert ends(results, "rse", "u", "mean") == pytest.approx(means, rel=1e-6)
    assert ends(results, "mcs-vm", "u", "mean") == pytest.approx(means, rel=3e-3)


def test_the_family_in_a_pbox():
    tables = springs({"E": {"elements": "all", "value": BETA}}, ("enclosure",), type="pbox")
    tables["responses"] = {"u": tables["responses"]["u"] | {"barriers": [1.0]}}
    lower, upper = ends(run(tables), "enclosure", "u", "pf")
    truth = np.sort(BETAS.cdf(1.0))
    assert truth[0] - 0.02 < lower <= truth[0] and truth[1] <= upper < truth[1] + 0.02
