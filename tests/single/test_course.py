"""The cohort's course, against its formulas written naively, and against networkx."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.stats import binom

import single
from single.alignment import Alignment, Schedule
from single.draws import Draws
from single.graph import partial_correlation
from single.shares import Shares
from single.sharing import lags_behind
from single.shifts import CourseTest, ShiftCounts, is_plain, measured

TIMES, ONSETS, WINDOW = 2.0 * np.arange(150), np.arange(20.0, 260, 40), (-5, 30)


def noise(seed, people=12, p=6):
    return np.random.default_rng(seed).normal(size=(people, len(TIMES), p))


def with_hub(series):
    """From 10 to 20 s after each onset, regions 1 to 4 follow region 0."""
    due = ((TIMES - 20) % 40 >= 10) & ((TIMES - 20) % 40 <= 20) & (TIMES > 20)
    series[:, :, 1:5] += 0.8 * due[:, None] * series[:, :, :1]
    return series


def course_of(series, **options):
    count = len(series)
    return single.cohort_course(series, [TIMES] * count, [ONSETS] * count, WINDOW, **options)


@pytest.mark.parametrize("keep_shared", [False, True])
def test_correlations_are_the_kernel_mean_of_outer_products(keep_shared):
    series, moments = noise(0, people=5) + np.sin(TIMES)[:, None], np.arange(0.0, 21, 2)
    alignment = Alignment.of([Schedule(k, TIMES, ONSETS) for k in range(5)], moments, 6)
    found = alignment.correlations(np.vstack(series), keep_shared)
    for moment, ours in zip(moments, found, strict=True):
        total = 0
        for second in np.arange(-6, 27, 2):
            volumes = series[:, np.isin(TIMES, ONSETS + second)].reshape(-1, 6)
            volumes = volumes if keep_shared else volumes - volumes.mean(axis=0)
            total = total + 0.5 ** ((2 * (second - moment) / 6) ** 2) * volumes.T @ volumes
        scale = np.sqrt(np.diag(total))
        np.testing.assert_allclose(ours, total / np.outer(scale, scale), atol=1e-5)


def test_a_person_with_three_runs_weighs_as_one_with_one():
    series = noise(1, people=5)
    once = course_of(series, fwhm=8, lambda1=0.05, lambda2=0.05)
    options = {"people": "abcdeee", "fwhm": 8, "lambda1": 0.05, "lambda2": 0.05}
    thrice = course_of(series[[0, 1, 2, 3, 4, 4, 4]], **options)
    np.testing.assert_allclose(once.precision, thrice.precision, atol=2e-3)


def test_white_noise_has_as_many_samples_as_its_kernel_has_volumes():
    course = course_of(noise(2), fwhm=12)
    weights = course.alignment.weights_at(4)
    assert course.samples == pytest.approx(weights.sum() ** 2 / (weights**2).sum(), rel=0.1)
    assert course_of(noise(2, people=4)[:, :, :3]).fwhm == 7.5
    film = single.cohort_course(noise(2, people=8), [TIMES] * 8)
    assert film.fwhm == 18 and 100 <= film.samples < 130


def test_measures_are_those_of_networkx():
    precision = course_of(with_hub(noise(3)), lambda1=0.01).precision
    measures, movement = measured(precision, weighted=True)
    edges = partial_correlation(precision) - np.eye(6)
    graph = nx.from_numpy_array(np.abs(edges[7]))
    for *_, data in graph.edges(data=True):
        data["length"] = 1 / data["weight"]
    theirs = (
        nx.betweenness_centrality(graph, weight="length"),
        nx.current_flow_betweenness_centrality(graph, weight="weight"),
        dict(graph.degree(weight="weight")),
    )
    np.testing.assert_allclose(
        measures[:, 7], [[x[k] for k in range(6)] for x in theirs], atol=1e-5
    )
    assert movement == pytest.approx(edges.var(axis=0).sum() / 2)


def test_a_passing_hub_is_found_at_its_time_however_the_draws_are_ordered():
    course = course_of(with_hub(noise(4)))
    test = single.shift_test(course, 100)
    assert test.overall_p == 0.01 and np.median(test.agreement[2]) > 0.7
    moment, region = np.unravel_index(test.z[2].argmax(), test.z[2].shape)
    assert region == 0 and 10 <= course.moments[moment] <= 20
    assert test.p_permutation[2, moment, region] == 0.01
    assert (test.p <= test.p_permutation).all() and (test.p_course >= 0.01).all()
    draws = Draws(100)
    made = {number: draws.make(replace(course), number) for number in reversed(range(len(draws)))}
    again = CourseTest.of(lambda wanted: map(made.get, wanted), draws, 12)
    np.testing.assert_array_equal(again.z, test.z)


def test_shifts_without_fits_test_their_measures_as_fitted_shifts_would():
    course, draws = course_of(with_hub(noise(4))), Draws(60, 0, True, ["connectivity", "flow"], 20)
    fitted = [draws.make(course, number) for number in range(len(draws))]
    spared = [draws.make(course, k, fit=k not in draws.late) for k in range(len(draws))]
    first, every, mixed = (
        CourseTest.of(lambda wanted, made=made: (made[k] for k in wanted), draws, 12, counts)
        for made, counts in (
            (fitted, ShiftCounts(20, 20)),
            (fitted, None),
            (spared, ShiftCounts(60, 20)),
        )
    )
    for name in ("z", "p", "p_permutation"):
        np.testing.assert_allclose(getattr(mixed, name)[0], getattr(every, name)[0])
        np.testing.assert_array_equal(getattr(mixed, name)[1], getattr(first, name)[1])
    assert mixed.p_course[0].min() == pytest.approx(3 / 60)  # Two measures, and the overall test.
    assert (mixed.p_course[0] >= np.minimum(3 * mixed.p_permutation[0], 1) - 1e-9).all()
    np.testing.assert_array_equal(mixed.p_course[1], first.p_course[1])
    assert mixed.overall_p_course == first.overall_p_course


def test_shared_activation_is_no_network_unless_it_is_kept():
    series, rng = noise(5), np.random.default_rng(5)
    burst = 3 * rng.normal(size=len(TIMES)) * (np.abs(TIMES - 150) < 30)
    series[:, :, :3] += rng.uniform(0.5, 1.5, (12, 1, 3)) * burst[:, None]
    removed, kept = (
        single.shift_test(single.cohort_course(series, [TIMES] * 12, keep_shared=keep), 60)
        for keep in (False, True)
    )
    assert removed.overall_z < 3 < kept.overall_z


def test_p_values_of_noise_are_uniform_and_bands_are_as_wide_as_cohorts_vary():
    tests = [
        single.shift_test(course_of(noise(seed), lambda1=0.02), 20, seed) for seed in range(40)
    ]
    chances = np.array([[t.overall_p, t.p_permutation[2].min()] for t in tests])
    assert (np.abs(chances.mean(axis=0) - 0.525) < 0.14).all()
    covered = np.mean([np.abs(t.change[2]) <= t.change_margin[2] for t in tests])
    assert covered > 0.93


def test_without_fusion_the_blur_is_the_kernel_s_and_fusion_widens_it():
    options = {"fwhm": 12, "lambda1": 0.01}
    blurs = [
        4 * single.shift_test(single.cohort_course(noise(6), [TIMES] * 12, **options, **x), 5).blur
        for x in ({"lambda2": 0}, {"lambda2": 0.3})
    ]
    # Strength is the size of the noise, and that forgets its past √2 times as fast.
    assert (
        blurs[0][2] == pytest.approx(12 / np.sqrt(2), rel=0.15) and blurs[1][2] > 1.5 * blurs[0][2]
    )


@pytest.mark.parametrize("beyond", [0, 2, 3, 10, 19, 20, 150])
def test_a_p_is_plain_if_a_true_one_of_alpha_would_rarely_give_it(beyond):
    tails = binom.cdf(beyond, 199, 0.05), binom.sf(beyond - 1, 199, 0.05)
    assert is_plain((beyond + 1) / 200, 200, 0.05) == (min(tails) < 0.005)


def test_a_person_s_pull_is_the_slope_of_the_course_in_their_weight():
    series = noise(7, people=8)
    with_hub(series[:1])
    course = course_of(series, keep_shared=True)
    ((part, pull),) = Shares(course, ["connectivity"]).of(0)
    alignment, step = course.alignment, 1e-4
    is_own = np.repeat(np.arange(8) == 0, len(TIMES))
    for moment in (2, 8):
        weighted = course.series * np.sqrt(alignment.weights_at(moment))[:, None]
        own, others = (x.T @ x for x in (weighted[is_own], weighted[~is_own]))
        own *= np.trace(others) / np.trace(own)
        mixed = [others + weight * own for weight in (step, -step)]
        more, less = (np.arctanh(x[0, 1:] / np.sqrt(x[0, 0] * np.diag(x)[1:])) for x in mixed)
        assert pull[0, moment, 0] == pytest.approx((more - less).mean() / (2 * step), abs=0.03)
    assert part == 0 and pull[0, 8, 0] > pull[0, 2, 0] + 0.2


def test_neither_noise_nor_few_trials_make_a_stronger_hub_of_someone():
    series = noise(8, people=24)
    series[:, :, 1:] += 0.5 * series[:, :, :1]
    onsets = [ONSETS[:2]] * 12 + [ONSETS] * 12
    shares = Shares(single.cohort_course(series, [TIMES] * 24, onsets, WINDOW), ["strength"])
    pulls = np.array([pull.mean() for k in range(24) for _, pull in shares.of(k)]).reshape(2, 12)
    assert abs(np.diff(pulls.mean(axis=1))) < 2 * np.sqrt(pulls.var(axis=1, ddof=1).sum() / 12)


def test_only_a_run_that_is_out_of_step_has_a_lag():
    signal = gaussian_filter1d(noise(9, people=1, p=20)[0], 1, axis=0)
    series = noise(10, p=20) + 2 * signal
    series[3] = np.roll(series[3], 4, axis=0)
    assert lags_behind([(TIMES, x) for x in series]) == [0, 0, 0, 8, *[0] * 8]
    assert not any(lags_behind([(TIMES, x) for x in noise(11)]))


def test_a_kernel_that_a_long_film_cannot_hold_is_refused_and_slow_changes_lengthen_the_shifts():
    times = 2.0 * np.arange(3600)
    series = np.random.default_rng(0).normal(size=(4, 3600, 3))
    with pytest.raises(single.InputError, match=r"6 s is too narrow .* Widen it to 7.5 s"):
        single.cohort_course(series, [times] * 4, fwhm=6)
    assert single.cohort_course(series, [times] * 4, fwhm=20, slowest=150).cycle == 450


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"window": (0, 4)}, "must span 10 s"),
        ({"window": (0, 900)}, "volumes only from"),
        ({"window": None}, "give the window"),
        ({"people": "aabbcc"}, "needs 4 people"),
        ({"people": "ab"}, "one entry for each run"),
        ({"times": [TIMES[::-1]] * 6}, "run 1: times must"),
        ({"times": [TIMES[1:]] * 6}, "run 1: expected the shape"),
        ({"onsets": [[]] * 6}, "at least one onset"),
        ({"onsets": [[50]] * 6, "fwhm": 2}, "too few samples"),
        ({"lambda1": -1}, "lambda1"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    arguments = {"times": [TIMES] * 6, "onsets": [ONSETS] * 6, "window": WINDOW}
    with pytest.raises(single.InputError, match=message):
        single.cohort_course(noise(0, people=6), **arguments | changes)
