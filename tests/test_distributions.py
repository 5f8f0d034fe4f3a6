import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from uqfast.kernels.lanes import padded
from uqfast.kernels.moments import add_moments, add_samples
from uqfast.uncertainty import distributions as d
from uqfast.uncertainty import scores, sobol
from uqfast.uncertainty.sampling import RandomSampler, SobolSampler

PROBABILITIES = np.array([1e-14, 1e-6, 0.02, 0.5, 0.9])


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (d.Normal, stats.norm(3, 2)),
        (d.Lognormal, stats.lognorm(0.3, scale=2e11)),
        (d.Gamma, stats.gamma(7.5, scale=0.2)),
        (d.Gumbel, stats.gumbel_r(5, 1.5)),
        (d.Weibull, stats.weibull_min(0.8, scale=3)),
        (d.Weibull, stats.weibull_min(12, scale=3)),
        (d.Weibull, stats.weibull_min(150, scale=3)),
    ],
)
def test_laws_given_by_their_moments_match_scipy(law, peer):
    ours = law(peer.mean(), peer.std())
    np.testing.assert_allclose(ours.quantile(PROBABILITIES), peer.ppf(PROBABILITIES), rtol=1e-9)
    np.testing.assert_allclose(
        ours.upper_quantile(PROBABILITIES), peer.isf(PROBABILITIES), rtol=1e-9
    )
    assert scores.WEIGHTS @ ours.nodes == pytest.approx(peer.mean(), rel=1e-10)


@pytest.mark.parametrize("limits", [(-1, 2), (0.5, 3), (-9, -4), (-1, np.inf), (-np.inf, -1)])
def test_truncated_normal_matches_scipy(limits):
    ours = d.TruncatedNormal(1.0, 2.0, *(1 + 2 * np.array(limits)))
    peer = stats.truncnorm(*limits, loc=1, scale=2)
    np.testing.assert_allclose(ours.quantile(PROBABILITIES), peer.ppf(PROBABILITIES), rtol=1e-9)
    np.testing.assert_allclose(ours.moments, (peer.mean(), peer.std()), rtol=1e-9)


def test_truncated_normal_far_in_a_tail():
    mean, std = d.TruncatedNormal(0, 1, 12, 40).moments
    assert (mean, std) == pytest.approx((12.0822142, 0.0816745), abs=1e-7)


@pytest.mark.parametrize("sampler_type", [RandomSampler, SobolSampler])
def test_numbers_depend_on_seed_parameter_and_index_only(sampler_type):
    whole = sampler_type(5, ["a", "b", "c"], 4096).draw(3, 0, 100)
    assert np.array_equal(sampler_type(5, ["a", "b"], 4096).draw(3, 37, 90), whole[:2, 37:90])
    assert not np.isin(sampler_type(6, ["a"], 4096).draw(3, 0, 100), whole).any()
    assert not np.isin(sampler_type(5, ["a"], 4096).draw(4, 0, 100), whole).any()


@pytest.mark.parametrize("sampler_type", [RandomSampler, SobolSampler])
def test_numbers_drawn_one_by_one_are_the_same(sampler_type):
    sampler = sampler_type(5, ["a", "b"], 32 * 1024)
    single = np.hstack([sampler.draw(3, k, k + 1) for k in range(1024)])
    for start, stop in [(0, 1024), (127, 129), (128, 640), (301, 1023)]:
        assert np.array_equal(sampler.draw(3, start, stop), single[:, start:stop])


def test_random_numbers_are_uniform_and_uncorrelated():
    numbers = RandomSampler(0, ["a", "b"], 32 * 50_000).draw(0, 0, 50_000)
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 0.01
    correlations = np.corrcoef([*numbers, np.roll(numbers[0], 1)])
    assert np.abs(correlations - np.eye(3)).max() < 0.02


def test_sobol_directions_rebuild_scipys_points():
    directions = sobol.sobol_directions(9, 6)
    gray = [i ^ (i >> 1) for i in range(64)]
    points = [
        np.bitwise_xor.reduce(directions[:, [k for k in range(6) if g >> k & 1]], 1) for g in gray
    ]
    assert np.array_equal(np.array(points) / 2.0**64, qmc.Sobol(9, scramble=False).random(64))


def test_scrambled_sobol_points_stay_a_net():
    first, second, *others = SobolSampler(1, list("abcde"), 16 * 256).draw(7, 0, 256)
    for bits in range(9):
        cells = np.floor(first * 2**bits) * 256 + np.floor(second * 2 ** (8 - bits))
        assert len(np.unique(cells)) == 256
    assert all(len(np.unique(np.floor(row * 256))) == 256 for row in others)


@pytest.mark.parametrize(("asked", "given"), [(1, 16), (100, 100), (30000, 30720), (2**20, 2**20)])
def test_sobol_samples_round_up_to_equal_replicates(asked, given):
    sampler = SobolSampler(0, ["a"], asked)
    assert sampler.samples == given == sampler.replicates * sampler.size(0)
    assert sampler.replicates >= 16


def test_moments_are_stable_about_a_large_mean():
    samples = 1e6 + np.random.default_rng(0).gamma(2, size=(3, 1000))
    left, right = np.zeros((2, 3, 4))
    for start, stop in [(0, 1), (1, 17), (17, 300)]:
        add_samples(left, start, padded(samples[:, start:stop]), stop - start)
    add_samples(right, 0, padded(samples[:, 300:]), 700)
    add_moments(left, 300, right, 700)
    central = 1000 * stats.moment(samples - 1e6, [2, 3, 4], axis=1)
    np.testing.assert_allclose(left, np.c_[samples.mean(axis=1), central.T], rtol=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        d.Normal(2e11, 1e10),
        d.TruncatedNormal(0, 0.07, -0.28, 0.1),
        d.Lognormal(1, 3),
        d.Gamma(1, 0.1),
        d.Gamma(1, 4),
        d.Weibull(5, 1),
        d.Gumbel(1, 0.3),
        d.Frozen(stats.triang(0.3)),
    ],
    ids=lambda law: type(law).__name__,
)
def test_tabulated_quantiles(law):
    tails = np.append(np.geomspace(2.0**-53, 0.5, 20_000), 0.5 ** np.arange(1, 30))
    below = np.concatenate([tails, 1 - tails, np.random.default_rng(0).random(20_000)])
    exact = law.quantile(below)
    scales = np.ptp(law.quantile(np.array([0.25, 0.75])))
    scales = np.minimum(scales, exact) if exact.min() >= 0 else scales
    found = np.zeros((2, 2, len(below)))
    law.fill(np.array([below[::-1], below]), 0.0, -0.5, 1, found, of_many=True)
    assert (np.abs(found[1, 1] / -2 - exact) <= 3e-11 * scales).all()
    assert np.array_equal(found[0, 1, ::-1], found[1, 1])
    assert not found[:, 0].any()


def test_both_sources_of_sobol_directions_agree():
    assert np.array_equal(sobol._from_table(300, 14), sobol._from_engine(300, 14))
    assert np.array_equal(sobol._from_table(3, 22), sobol._from_engine(3, 22))
    assert sobol._from_table(0, 3).shape == (0, 3)
