"""P-box arithmetic against permutations, sampled couplings and known answers."""

import itertools
import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from uqfast import InputError, Interval, PBox
from uqfast.uncertainty.pbox.coupling import coupled
from uqfast.uncertainty.pbox.dependence import Copula, on_grid
from uqfast.uncertainty.pbox.quantiles import Quantiles
from uqfast.uncertainty.pbox.sums import sum_at_once

seeds = st.integers(0, 2**32)
OPERATIONS = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
}
SIGNS = {"positive": (0.1, 3), "negative": (-4, -0.2), "straddling": (-2, 3)}


def random_box(rng, count, low, high):
    return PBox(*np.sort(np.sort(rng.uniform(low, high, (2, count)), axis=0), axis=1))


def uniform(lower, upper, count=200):
    return PBox.from_distribution("uniform", lower=lower, upper=upper, focal_elements=count)


def assert_holds(box, values):
    """`values` are equally likely, and their number is a multiple of the box's."""
    ordered = np.sort(values, axis=None).reshape(len(box), -1)
    assert np.all(box.lower <= ordered[:, 0])
    assert np.all(box.upper >= ordered[:, -1])


@pytest.mark.parametrize("name", ["add", "mul"])
@given(seed=seeds, count=st.integers(1, 5))
def test_unknown_dependence_is_the_envelope_over_all_permutations(name, seed, count):
    rng = np.random.default_rng(seed)
    x, y = (random_box(rng, count, 0 if name == "mul" else -3, 3) for _ in range(2))
    orders = np.array(list(itertools.permutations(range(count))))
    found = getattr(x, name)(y)
    lower, upper = (
        np.sort(OPERATIONS[name](a, b[orders])) for a, b in ((x.lower, y.lower), (x.upper, y.upper))
    )
    np.testing.assert_allclose(
        [found.lower, found.upper], [lower.min(axis=0), upper.max(axis=0)], atol=1e-14
    )


def textbook(family, theta, u, v):
    with np.errstate(divide="ignore"):
        if family == "clayton":
            return np.maximum(u**-theta + v**-theta - 1, 0) ** (-1 / theta)
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


@pytest.mark.parametrize(
    ("family", "theta"), [("clayton", -0.6), ("clayton", 3.0), ("frank", -5.0), ("frank", 2.0)]
)
def test_copulas_and_their_samples(family, theta):
    levels = np.linspace(0, 1, 11)
    expected = textbook(family, theta, levels[:, None], levels)
    np.testing.assert_allclose(on_grid(Copula(family, theta), 10) / 10, expected, atol=1e-14)
    if theta > 0:
        _, u, v = coupled(Copula(family, theta), np.random.default_rng(0).random((5, 200_000)))
        counts = np.histogram2d(u, v, [levels, levels])[0].cumsum(0).cumsum(1) / len(u)
        np.testing.assert_allclose(counts, expected[1:, 1:], atol=0.004)


@pytest.mark.parametrize("family", ["clayton", "frank"])
def test_copulas_keep_their_limits_at_extreme_theta(family):
    levels = np.linspace(0, 1, 11)
    np.testing.assert_allclose(
        on_grid(Copula(family, 1e-12), 10), 10 * np.outer(levels, levels), atol=1e-10
    )
    np.testing.assert_allclose(
        on_grid(Copula(family, 1e5), 10), 10 * np.minimum.outer(levels, levels), atol=1e-3
    )
    u, v = coupled(Copula(family, 5e3), np.random.default_rng(0).random((4, 20_000)))
    assert stats.kstest(u, "uniform").pvalue > 0.01
    assert np.abs(u - v).max() < 0.01


def joint_masses(rng, dependence, count):
    """The masses of the count × count cells under one coupling that `dependence` admits."""
    levels = np.linspace(0, 1, count + 1)
    independent, perfect = np.full((count, count), count**-2.0), np.eye(count) / count
    if isinstance(dependence, dict):
        thetas = np.broadcast_to(dependence["theta"], 2)
        theta = rng.choice([*thetas, rng.uniform(*thetas)])
        return np.diff(
            np.diff(textbook(dependence["copula"], theta, levels[:, None], levels), axis=0), axis=1
        )
    # Independent within blocks on the diagonal: quadrant dependent, but far from any formula.
    blocks = np.sort(rng.integers(0, rng.integers(1, 6), count))
    ordinal = (blocks[:, None] == blocks) / np.bincount(blocks)[blocks] / count
    return {
        "unknown": rng.permutation(perfect),
        "independent": independent,
        "perfect": perfect,
        "opposite": perfect[::-1],
        "positive": ordinal,
        "negative": ordinal[::-1],
    }[dependence]


@pytest.mark.parametrize(
    "dependence",
    [
        *("unknown", "independent", "perfect", "opposite", "positive", "negative"),
        *({"copula": "clayton", "theta": theta} for theta in (2.0, -0.5, [0.5, 4], [-0.7, 1])),
        *({"copula": "frank", "theta": theta} for theta in (-6.0, [2, 9], [-8, -1])),
    ],
    ids=str,
)
@settings(max_examples=8)
@given(seed=seeds)
def test_every_rule_holds_the_couplings_that_it_admits(dependence, seed):
    rng, count = np.random.default_rng(seed), 12
    for (name, operation), first, second in itertools.product(OPERATIONS.items(), SIGNS, SIGNS):
        if name == "div" and second == "straddling":
            continue
        x, y = (random_box(rng, count, *SIGNS[sign]) for sign in (first, second))
        found = getattr(x, name)(y, dependence=dependence)
        shares = rng.choice([0, 1, rng.random()], 2)
        a, b = (
            box.lower + share * (box.upper - box.lower)
            for box, share in zip((x, y), shares, strict=True)
        )
        values, masses = (
            operation(a[:, None], b).ravel(),
            joint_masses(rng, dependence, count).ravel(),
        )
        under = (values < found.lower[:, None] - 1e-13) @ masses
        over = (values > found.upper[:, None] + 1e-13) @ masses
        assert np.all(under <= np.arange(count) / count + 1e-12), (name, first, second)
        assert np.all(over <= np.arange(count)[::-1] / count + 1e-12), (name, first, second)


@given(seed=seeds, count=st.integers(2, 140), name=st.sampled_from(["add", "mul"]))
def test_independence_selects_the_order_statistics(seed, count, name):
    rng = np.random.default_rng(seed)
    shapes = [
        rng.random((2, count)),
        rng.integers(0, 4, (2, count)),
        np.exp(20 * rng.normal(size=(2, count))),
        0.1 * np.indices((2, count))[1],
    ]
    x, y = np.sort(shapes[seed % 4])
    found = getattr(PBox(x, x), name)(PBox(y, y), "independent")
    ordered = np.sort(OPERATIONS[name](x[:, None], y), axis=None)
    np.testing.assert_allclose(
        [found.lower, found.upper], [ordered[::count], ordered[count - 1 :: count]], rtol=1e-15
    )


@given(
    seed=seeds,
    count=st.sampled_from([15, 64, 65, 203, 700]),
    power=st.sampled_from([0, 1, 8, 200]),  # Even steps, and steps that are mostly a few jumps.
    name=st.sampled_from(["add", "mul"]),
)
def test_the_long_convolution_against_a_loop(seed, count, power, name):
    x, y = np.cumsum(np.random.default_rng(seed).random((2, count)) ** power, axis=1)
    found, operation = getattr(PBox(x, x), name)(PBox(y, y)), OPERATIONS[name]
    lower = [operation(x[: i + 1], y[i::-1]).max() for i in range(count)]
    upper = [operation(x[i:], y[i:][::-1]).min() for i in range(count)]
    np.testing.assert_allclose([found.lower, found.upper], [lower, upper], rtol=1e-15, atol=1e-300)


@given(seed=seeds, sizes=st.sampled_from([(4, 6), (1, 5), (47, 53)]))
def test_different_resolutions_and_outward_rounding(seed, sizes):
    rng = np.random.default_rng(seed)
    a, b = (np.sort(rng.uniform(1, 2, size)) for size in sizes)
    exact = np.array([[Fraction(i) / Fraction(j) for j in b] for i in a])
    assert_holds(PBox(a, a).div(PBox(b, b), "independent"), exact)


@given(seed=seeds, terms=st.integers(1, 6))
def test_a_sum_at_once_holds_any_coupling_and_beats_pairs(seed, terms):
    rng = np.random.default_rng(seed)
    boxes = [random_box(rng, 9, -1, 2) for _ in range(terms)]
    found = PBox(*sum_at_once([Quantiles(box.lower, box.upper) for box in boxes]))
    assert np.all(found.upper <= sum(boxes).upper + 1e-12)
    for start in range(9):
        # Rearranging the upper tails against each other drives their least sum up.
        table = np.array([box.upper for box in boxes])
        for row in [*table[:, start:]] * 3:
            row[np.argsort(table[:, start:].sum(axis=0) - row)] = np.sort(row)[::-1]
        assert_holds(found, table.sum(axis=0))


def test_small_inputs_that_are_easy_to_get_wrong():
    product = PBox.from_interval(-1, 2) * PBox.from_interval(-3, 1)
    assert (product.lower[0], product.upper[-1]) == (-6, 3)
    centred = uniform(-1, 1, 1000)
    assert 0.25 in (centred**2).quantile(0.5)
    assert (centred**2).quantile(0.5).width < 0.003
    assert Fraction(1, 3) in (centred**2).mean()
    assert (centred**2).mean().width < 0.003
    assert Interval(-0.25, 0.25) in (centred * centred).quantile(0.5)
    scaled, expected = -2 * uniform(1, 2), uniform(-4, -2)
    np.testing.assert_allclose(
        [scaled.lower, scaled.upper], [expected.lower, expected.upper], rtol=1e-13
    )
    normal = PBox.from_distribution("normal", mean=[9, 11], std=1, focal_elements=2000)
    median = normal.add(normal, dependence="positive").quantile(0.5)
    assert median.ends == pytest.approx((16.910, 23.090), abs=2e-3)
    loose = uniform([2, 3], [5, 7])
    assert (loose.lower[0], loose.upper[-1]) == (2, 7)
    assert loose.quantile(0.5).ends == pytest.approx((3.5, 5))
    assert uniform([0, 1], 2).exceedance(5) == Interval(0)
    assert PBox([0, 0, 0], [1, 1, 1]).std().ends == pytest.approx((0, 0.5))
    load = PBox.from_distribution("normal", mean=[99, 101], std=2, focal_elements=50, tail=0.0005)
    assert load.std().ends == pytest.approx((1.1308, 3.1042), abs=1e-4)
    assert load.mean().ends == pytest.approx((98.87, 101.13), abs=0.005)


@given(seed=seeds, count=st.integers(1, 6))
def test_std_bounds_are_sharp(seed, count):
    box = random_box(np.random.default_rng(seed), count, 5, 8)
    limits = optimize.Bounds(box.lower, box.upper)
    least = optimize.minimize(np.var, box.lower, bounds=limits, tol=1e-14).fun ** 0.5
    lower, upper = np.repeat([box.lower, box.upper], 300, axis=1)
    greatest = max(np.std(np.append(lower[:k], upper[k:])) for k in range(len(lower) + 1))
    assert box.std().ends == pytest.approx((least, greatest), abs=2e-5)


@pytest.mark.parametrize(
    ("function", "peer"),
    [
        (abs, np.abs),
        (PBox.exp, np.exp),
        (lambda x: x**3, lambda x: x**3),
        (lambda x: x**2, np.square),
        (lambda x: (x + 3).log(), lambda x: np.log(x + 3)),
        (lambda x: (x + 2).sqrt(), lambda x: np.sqrt(x + 2)),
        (lambda x: (x - 4) ** -2, lambda x: (x - 4) ** -2),
        (lambda x: 1 / (Interval(4, 5) - x), lambda x: 1 / (4.5 - x)),
    ],
)
def test_functions(function, peer):
    assert_holds(function(uniform(-2, 3, 50)), peer(-2 + 5 * (np.arange(1000) + 0.5) / 1000))


@pytest.mark.parametrize(
    ("name", "keys", "peer"),
    [
        (
            "lognormal",
            {"mean": (1, 2), "std": (0.2, 4)},
            lambda mean, std: stats.lognorm(
                math.sqrt(math.log1p((std / mean) ** 2)), scale=mean / math.hypot(1, std / mean)
            ),
        ),
        (
            "gamma",
            {"mean": (1, 1), "std": (0.2, 3)},
            lambda mean, std: stats.gamma((mean / std) ** 2, scale=std**2 / mean),
        ),
        (
            "truncated-normal",
            {"mean": (0, 0.5), "std": (0.1, 3), "lower": (-1, -0.5), "upper": (4, 4)},
            lambda mean, std, lower, upper: stats.truncnorm(
                (lower - mean) / std, (upper - mean) / std, mean, std
            ),
        ),
    ],
)
def test_extremes_between_the_keys_ends_are_kept(name, keys, peer):
    box = PBox.from_distribution(name, focal_elements=40, **keys)
    rng, levels = np.random.default_rng(0), np.arange(1, 40) / 40
    draws = (
        {key: np.clip(rng.uniform(2 * a - b, 2 * b - a), a, b) for key, (a, b) in keys.items()}
        for _ in range(400)
    )
    quantiles = np.array([peer(**draw).ppf(levels) for draw in draws])
    assert np.all(box.lower[1:] <= quantiles.min(axis=0))
    assert np.all(box.upper[:-1] >= quantiles.max(axis=0))
    np.testing.assert_allclose(box.upper[:-1], quantiles.max(axis=0), rtol=0.01, atol=0.01)


def test_cut_tails_are_never_forgotten():
    box = PBox.from_distribution(stats.norm(), tail=1e-3)
    assert (box.tail, (box + box).tail) == (2e-3, 4e-3)
    assert stats.norm.sf(4) in box.exceedance(4)
    assert stats.norm.sf(7 / 2) in (box + box).exceedance(7)
    assert box.cdf(0.1).width == pytest.approx(1 / 200)
    assert box.quantile(0.9999).upper == math.inf


@pytest.mark.parametrize(
    "known",
    [
        {"mean": 3, "std": 2},
        {"min": 0, "mean": 3},
        {"min": 0, "max": 10, "mean": 3},
        {"min": 0, "max": 10, "mean": 3, "std": 4},
    ],
)
def test_moment_bounds_against_linear_programming(known):
    box = PBox.from_moments(**known, focal_elements=10)
    assert box.tail == 1e-4 * (2 - ("min" in known) - ("max" in known))
    for k in (1, 5, 8):
        for sign, edge in ((1, box.upper[k - 1]), (-1, box.lower[-k])):
            points = np.union1d(
                np.linspace(
                    known.get("min", -40), known.get("max", 4e4 if "std" not in known else 40), 4001
                ),
                [edge],
            )
            rows = [points**0, points, *[points**2] * ("std" in known)]
            moments = [1, 3, 9 + known.get("std", 0) ** 2][: len(rows)]
            beyond = -optimize.linprog(
                -1.0 * (sign * points >= sign * edge), A_eq=rows, b_eq=moments
            ).fun
            if edge in (known.get("min"), known.get("max")):
                assert beyond >= 1 - k / 10 - 1e-3
            else:
                assert beyond == pytest.approx(1 - k / 10, abs=1e-3)


def test_the_band_of_data():
    data = stats.norm.rvs(size=50, random_state=1)
    box, distance = PBox.from_data(data, 0.95, min=-9, max=9, focal_elements=5000), 0.18841
    for x in (-1.0, 0.3):
        seen = np.mean(data <= x)
        assert box.cdf(x).ends == pytest.approx(
            (max(seen - distance, 0), seen + distance), abs=3e-4
        )
    assert PBox.from_data(data).exceedance(5).upper >= distance


def test_focal_elements_envelope_intersection_and_mixture():
    box = PBox.from_focal([[0, 2], [1, 5], [3, 4]], [0.1, 0.6, 0.3], focal_elements=10)
    assert box.lower.tolist() == [0] + [1] * 6 + [3] * 3
    assert box.upper.tolist() == [2] + [4] * 3 + [5] * 6
    assert box.condense(3).lower.tolist() == [0, 1, 1]
    assert PBox.envelope(box, 3.5).upper[0] == 3.5
    assert PBox.intersection(box, Interval(0.5, 4.5)).mean().ends == pytest.approx((1.55, 4.1))
    assert PBox.mixture([box, Interval(10, 11)], [0.75, 0.25]).mean().ends == pytest.approx(
        (3.625, 6.05)
    )


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: uniform(1, 2) / uniform(-1, 1), "cannot divide by .* holds zero"),
        (lambda: PBox([0, 3], [1, 2]), "the bounds cross"),
        (lambda: PBox([1, 0], [2, 2]), "quantiles cannot fall"),
        (lambda: PBox([0, math.nan], [1, 2]), "finite"),
        (lambda: PBox.intersection(uniform(0, 1), uniform(2, 3)), "no distribution in common"),
        (lambda: PBox.from_moments(min=0, max=1, mean=0.5, std=0.6), "no distribution has"),
        (lambda: PBox.from_moments(min=0, max=1, mean=2), "no distribution has"),
        (lambda: PBox.from_moments(mean=1), "give 'min' and 'max'"),
        (lambda: PBox.from_focal([[0, 1]], [0.9]), "add up to 1"),
        (lambda: uniform(0, 1).add(uniform(0, 1), "independant"), "did you mean 'independent'"),
        (lambda: uniform(0, 1).add(1, {"copula": "clayton", "theta": -2}), "cannot be -2"),
        (lambda: uniform(-1, 1).log(), "no logarithm"),
        (lambda: uniform(1, 1e3).exp(), "overflows"),
    ],
)
def test_errors(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.parametrize("name", ["gamma", "lognormal", "weibull"])
@pytest.mark.parametrize(
    ("mean", "std"),
    [((1, 1), (0.1, 100)), ((0.02, 10), (2, 2)), ((0.1, 50), (0, 30)), ((1, 1), (0, 500))],
)
def test_very_wide_keys_keep_every_member(name, mean, std):
    box = PBox.from_distribution(name, mean=mean, std=std, focal_elements=50)
    for one_mean in np.unique(np.geomspace(*mean, 23)):
        for one_std in np.unique(np.geomspace(max(std[0], 1e-3), std[1], 23)):
            member = PBox.from_distribution(name, mean=one_mean, std=one_std, focal_elements=50)
            assert (box.lower <= member.lower * (1 + 1e-9) + 1e-9).all()
            assert (box.upper >= member.upper * (1 - 1e-9)).all()


def test_a_law_without_moments():
    assert 1.0 in PBox.from_distribution(stats.cauchy()).quantile(0.75)
