"""The cohort's course, against its formulas written naively, and against networkx."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import single
from single.alignment import Alignment, Schedule
from single.graph import partial_correlation
from single.shifts import CourseTest, Draws, measured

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
