import numpy as np
import pytest

from single.information import Dependence
from single.modulation import condition_correlations, design_columns, semidefinite


def white(n):
    return Dependence(np.arange(n), 1.0 * (np.arange(n) == 0), np.empty((n, 0)))


def drawn(task, seed, change=0.5):
    """Regions 0 and 1 correlate by `change` times each volume's share of the task."""
    x = np.random.default_rng(seed).standard_normal((len(task), 4))
    x[:, 1] = change * task * x[:, 0] + np.sqrt(1 - (change * task) ** 2) * x[:, 1]
    return x


def test_even_blocks_give_each_conditions_own_correlations():
    task = np.tile(np.repeat([1.0, 0.0], 10), 8)
    x = drawn(task, 0)
    found = condition_correlations(x, design_columns(task, 1 - task), white(len(x)))
    for own, volumes in zip(found, (x[task == 1], x[task == 0]), strict=True):
        unit = volumes / np.linalg.norm(volumes, axis=0)
        np.testing.assert_allclose(own, unit.T @ unit, atol=1e-6)


def test_a_change_by_degrees_is_found_in_its_pair_alone():
    task = np.random.default_rng(1).uniform(size=40_000)
    design = design_columns(task, 1 - task)
    on, off = condition_correlations(drawn(task, 2), design, white(len(task)))
    expected = np.zeros((4, 4))
    expected[[0, 1], [1, 0]] = 0.5 * 2 * 1.25 * task.std()
    np.testing.assert_allclose(on - off, expected, atol=0.04)


def test_neither_condition_is_noisier_however_uneven_the_design():
    task = np.tile(np.repeat([1.0, 0.0], [16, 4]), 10)
    design, noise = design_columns(task, 1 - task), white(len(task))
    pairs = [condition_correlations(drawn(task, k, 0), design, noise)[:, 0, 2] for k in range(1500)]
    on, off = np.std(pairs, axis=0)
    assert on == pytest.approx(off, rel=0.07)


def test_semidefinite_changes_only_what_is_not():
    sound = np.corrcoef(np.random.default_rng(0).normal(size=(4, 30)))
    np.testing.assert_allclose(semidefinite(sound), sound, atol=1e-10)
    mended = semidefinite(np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]))
    assert np.linalg.eigvalsh(mended).min() > -1e-10
    np.testing.assert_allclose(mended.diagonal(), 1)
