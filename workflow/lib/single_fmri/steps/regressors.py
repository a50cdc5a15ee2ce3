"""Drift and task-evoked regressors, evaluated at true frame times."""

import numpy as np
from scipy.special import gammainc

from single_fmri.inputs.events import Events

# Seconds that a response outlasts its block.
_RESPONSE_S = 16.0


def drift_regressors(n_volumes: int, tr: float, high_pass_hz: float | None) -> np.ndarray:
    """Return a constant and the discrete cosines up to `high_pass_hz`, as (n_volumes, k)."""
    order = min(int(2 * n_volumes * tr * (high_pass_hz or 0)), n_volumes - 1)
    return np.cos(np.outer(np.arange(n_volumes) + 0.5, np.arange(order + 1)) * np.pi / n_volumes)


def evoked_regressors(
    events: Events, times: np.ndarray, tr: float, model: str, merge_gap_s: float
) -> np.ndarray:
    """Model each trial type's response by `hrf` (three basis functions) or `fir`, as (T, k).

    Types share one response when their own would cost over a third of the volumes.
    """
    basis = _hrf_basis if model == "hrf" else _fir_basis

    def columns(groups: list[np.ndarray]) -> np.ndarray:
        blocks = [events.blocks(group, merge_gap_s, tr) for group in groups if group.any()]
        return np.hstack([np.empty((len(times), 0)), *(basis(b, times, tr) for b in blocks)])

    active = ~events.is_rest
    separate = columns([events.responses == name for name in np.unique(events.responses[active])])
    return separate if separate.shape[1] <= len(times) / 3 else columns([active])


def block_response(
    blocks: np.ndarray, times: np.ndarray, delay: float = 0.0, dispersion: float = 1.0
) -> np.ndarray:
    """Convolve (start, end) blocks with SPM's double-gamma response, in closed form."""

    def step_response(lag: np.ndarray) -> np.ndarray:
        lag = np.maximum(lag - delay, 0)
        return gammainc(6 / dispersion, lag / dispersion) - gammainc(16, lag) / 6

    since = times[:, None, None] - blocks
    return (step_response(since[..., 0]) - step_response(since[..., 1])).sum(axis=1)


def _hrf_basis(blocks: np.ndarray, times: np.ndarray, tr: float) -> np.ndarray:
    """The canonical response, and its derivatives in time and in dispersion."""
    canonical = block_response(blocks, times)
    later = block_response(blocks, times, delay=0.1)
    wider = block_response(blocks, times, dispersion=1.01)
    return np.column_stack([canonical, later - canonical, wider - canonical])


def _fir_basis(blocks: np.ndarray, times: np.ndarray, tr: float) -> np.ndarray:
    """The block's boxcar at each lag, which fits a response of any shape."""
    lagged = (times[:, None] - np.arange(0, _RESPONSE_S, max(tr, 2.0)))[..., None]
    return ((lagged >= blocks[:, 0]) & (lagged < blocks[:, 1])).sum(axis=2).astype(float)
