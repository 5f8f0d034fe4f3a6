"""The general solver, against the laws whose moments it is given."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from uqfast import InputError, MaxEntropy
from uqfast.uncertainty.maxent import solver
from uqfast.uncertainty.maxent.dual import Table

HALF, WHOLE = (0, math.inf), (-math.inf, math.inf)
SCALES = [1e-9, 1, 2e6, 2e11]


def assert_is(density, law, rel=1e-8):
    levels = np.array([1e-6, 1e-3, 0.05, 0.3, 0.5, 0.8, 0.99, 1 - 1e-6])
    x = law.ppf(levels)
    np.testing.assert_allclose(density.pdf(x), law.pdf(x), rtol=rel)
    np.testing.assert_allclose(density.quantile(levels), x, rtol=rel, atol=rel * law.std())


def gamma(shape, scale):
    return MaxEntropy(
        HALF, ["x", "log(x)"], [shape * scale, special.digamma(shape) + math.log(scale)]
    )


@pytest.mark.parametrize("scale", SCALES)
class TestKnownLaws:
    def test_exponential(self, scale):
        density = MaxEntropy(HALF, ["x"], [scale])
        assert_is(density, stats.expon(scale=scale))
        assert density.coefficients == pytest.approx([-math.log(scale), -1 / scale], rel=1e-10)

    def test_exponential_below_a_limit(self, scale):
        density = MaxEntropy((-math.inf, 3 * scale), ["x"], [2 * scale])
        assert_is(density, stats.weibull_max(1, 3 * scale, scale))

    @pytest.mark.parametrize(("mean", "std"), [(0, 1), (1, 0.05), (-1, 0.01), (1, 30)])
    def test_normal(self, scale, mean, std):
        density = MaxEntropy(WHOLE, ["x", "x^2"], [mean * scale, (mean**2 + std**2) * scale**2])
        assert_is(density, stats.norm(mean * scale, std * scale))

    @pytest.mark.parametrize("shape", [0.3, 1, 4.2, 400])
    def test_gamma(self, scale, shape):
        assert_is(gamma(shape, scale), stats.gamma(shape, scale=scale))

    @pytest.mark.parametrize(("a", "b"), [(2, 5), (0.5, 1.5), (1, 1), (80, 30)])
    def test_beta(self, scale, a, b):
        moments = special.digamma([a, b]) - special.digamma(a + b) + math.log(scale)
        density = MaxEntropy((0, scale), ["log(x)", f"log({scale} - x)"], moments)
        assert_is(density, stats.beta(a, b, scale=scale))

    @pytest.mark.parametrize("sigma", [0.05, 0.5, 2])
    def test_lognormal(self, scale, sigma):
        mu = math.log(scale)
        density = MaxEntropy(HALF, ["log(x)", "log(x)^2"], [mu, mu**2 + sigma**2])
        assert_is(density, stats.lognorm(sigma, scale=scale))

    def test_laplace(self, scale):
        assert_is(MaxEntropy(WHOLE, ["abs(x)"], [scale]), stats.laplace(0, scale), rel=1e-7)

    def test_a_normal_is_found_among_four_powers(self, scale):
        law = stats.norm(scale, 0.2 * scale)
        powers = [f"x^{k}" for k in range(1, 5)]
        assert_is(MaxEntropy(WHOLE, powers, [law.moment(k) for k in range(1, 5)]), law, rel=1e-7)


def test_a_mean_on_the_unit_interval():
    assert MaxEntropy((0, 1), ["x"], [0.3]).coefficients[1] == pytest.approx(-2.6721039, rel=1e-7)


def test_laws_at_the_edge_of_what_floats_and_the_theory_allow():
    assert_is(MaxEntropy(HALF, ["x", "x^2"], [3, 18]), stats.expon(scale=3))
    assert gamma(0.05, 1).cdf(1e-20) == pytest.approx(stats.gamma(0.05).cdf(1e-20), rel=1e-8)
    pareto = MaxEntropy((1, math.inf), ["log(x)"], [0.5])
    assert pareto.expect(lambda x: x**1.9) == pytest.approx(20, rel=1e-8)
    with pytest.raises(InputError, match="not finite"):
        pareto.expect("x^2")


def test_a_narrow_window_in_a_callable_is_found():
    found = MaxEntropy(HALF, ["x"], [1]).expect(lambda x: (x > 3) & (x < 3.01))
    assert found == pytest.approx(math.exp(-3) - math.exp(-3.01), rel=1e-7)


def test_pareto():
    assert_is(
        MaxEntropy((2, math.inf), ["log(x)"], [math.log(2) + 1 / 3]), stats.pareto(3, scale=2)
    )


def test_indicators_give_a_histogram():
    density = MaxEntropy((0, 10), ["indicator(0, 1)", "indicator(4, 6)"], [0.3, 0.5])
    assert density.pdf([0.5, 2, 5, 9, 11]) == pytest.approx([0.3, 0.2 / 7, 0.25, 0.2 / 7, 0])
    assert density.quantile(0.15) == pytest.approx(0.5)


@pytest.mark.parametrize("functions", [[np.cos, np.sin], [math.cos, math.sin]])
def test_callables_give_von_mises(functions):
    length = special.i1(3) / special.i0(3)
    density = MaxEntropy((-math.pi, math.pi), functions, [length, 0])
    assert density.coefficients[1:] == pytest.approx([3, 0], abs=1e-9)


@pytest.mark.parametrize("prior", [stats.norm(2e11, 1e10), stats.norm(2e11, 1e10).pdf])
def test_a_mean_shifts_a_normal_prior(prior):
    assert_is(MaxEntropy(WHOLE, ["x"], [2.1e11], prior), stats.norm(2.1e11, 1e10))


@given(
    st.lists(st.floats(-3, 3), min_size=1, max_size=6),
    st.sampled_from([(-1, 1), (0, 1), (1e6, 4e6), (1e11, 3e11)]),
)
def test_any_density_of_the_form_is_recovered_from_its_moments(weights, support):
    exponent = np.polynomial.Legendre([0, *weights], domain=support)
    x, widths = np.polynomial.legendre.leggauss(200)
    x, widths = np.mean(support) + x * np.ptp(support) / 2, widths * np.ptp(support) / 2
    pdf = np.exp(exponent(x)) / (widths @ np.exp(exponent(x)))
    orders = range(1, len(weights) + 1)
    density = MaxEntropy(support, [f"x^{k}" for k in orders], [widths * pdf @ x**k for k in orders])
    assert np.abs(density.pdf(x) - pdf) @ widths < 1e-6


def test_a_bimodal_density_on_the_whole_line():
    def moment(k):
        return integrate.quad(lambda x: x**k * math.exp(0.3 * x + 4 * x**2 - x**4), -6, 6)[0]

    density = MaxEntropy(
        WHOLE, ["x", "x^2", "x^3", "x^4"], [moment(k) / moment(0) for k in range(1, 5)]
    )
    assert density.coefficients[1:] == pytest.approx([0.3, 4, 0, -1], abs=1e-7)


def test_expectations_reach_far_into_the_tail():
    density, law = gamma(4.2, 5e5), stats.gamma(4.2, scale=5e5)
    assert density.expect("x^12") == pytest.approx(law.moment(12), rel=1e-9)
    assert density.expect("indicator(3e7, inf)") == pytest.approx(law.sf(3e7), rel=1e-8, abs=0)
    assert density.expect(lambda x: np.exp(-x / 1e6)) == pytest.approx(1.5**-4.2, rel=1e-9)
    assert density.expect(lambda x: x > 3e6) == pytest.approx(law.sf(3e6), rel=1e-8)
    for function in ("x^-5", lambda x: np.exp(x / 4e5)):
        with pytest.raises(InputError, match="not finite"):
            density.expect(function)


@pytest.mark.parametrize(
    ("support", "functions", "moments", "reason"),
    [
        ((0, 1), ["x", "x^2"], [0.5, 0.2], "no distribution"),
        ((0, 1), ["x", "x^2"], [0.5, 0.6], "no distribution"),
        ((0, 1), ["x"], [1.5], "no distribution"),
        (HALF, ["x"], [-1], "no distribution"),
        (HALF, ["x", "log(x)"], [2e6, 14.6], "no distribution"),
        (WHOLE, ["x", "x^2"], [2e11, 3e22], "no distribution"),
        ((0, 9), ["indicator(0, 1)", "indicator(2, 3)"], [0.6, 0.6], "no distribution"),
        ((0, 1), ["x", "x^2"], [0.5, 0.25], "no distribution|very edge"),
        ((0, 1), ["indicator(0, 0.5)"], [0], "no distribution|very edge"),
        (HALF, ["x", "x^2"], [1, 2.5], "no maximum-entropy density"),
        (HALF, ["x", "x^2"], [2e6, 8.1e12], "no maximum-entropy density"),
        (WHOLE, ["x"], [3], "no maximum-entropy density"),
        (HALF, ["log(x)"], [3], "no maximum-entropy density"),
        (HALF, ["indicator(0, 1)"], [0.5], "no maximum-entropy density"),
        (WHOLE, ["x", "x^2", "x^3"], [0, 1, 0.3], "no maximum-entropy density"),
        (WHOLE, ["x", "x^2", "x^3", "x^4"], [0, 1, 0, 3.5], "no maximum-entropy density"),
        ((0, 1), ["x", "(x - 3)"], [0.5, -2.5], "not independent"),
        (WHOLE, ["log(x)"], [1], "not defined at x = -"),
        ((1, 0), ["x"], [0.5], "is empty"),
        ((0, 1), ["x"], [0.5, 0.3], "1 functions, but 2 moments"),
        ((0, 1), ["x"], [math.nan], "finite"),
        ((0, 1), ["__import__('os')"], [1], "cannot read"),
        ((0, 1), [f"x^{k}" for k in range(1, 8)], [0.5] * 7, "1 to 6 functions"),
    ],
)
def test_refusals(support, functions, moments, reason):
    with pytest.raises(InputError, match=reason):
        MaxEntropy(support, functions, moments)


def test_an_unfinished_solve_is_not_a_result(monkeypatch):
    monkeypatch.setattr("uqfast.uncertainty.maxent.dual._STEPS", 1)
    monkeypatch.setattr("uqfast.uncertainty.maxent.dual._RESTARTS", 2)
    monkeypatch.setattr(solver, "_MOST_FAILURES", 2)
    with pytest.raises(InputError, match="did not converge"):
        gamma(4.2, 5e5)


def test_the_vector_exponential_is_accurate():
    logs = np.linspace(-720, 0, 3001)
    table = Table(np.zeros((len(logs), 1)), logs)
    masses = table.expectations(np.zeros((1, 1)), np.eye(len(logs)))[0][0]
    expected = np.where(logs < -700, 0, np.exp(logs))
    np.testing.assert_allclose(masses / masses[-1], expected, rtol=1e-15)
