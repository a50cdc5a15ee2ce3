import pandas as pd
import pytest
from scipy import signal

import single
from single_fmri.simulation.cohorts import Scenario, draw_cohort

BAND = signal.butter(4, [0.01, 0.08], "bandpass", fs=0.5, output="sos")
ONE_CELL = {"lambda1": [0.3], "lambda2": [0.05]}


def warnings(task_s=24.5, filtered=True, **kernel):
    cohort = draw_cohort(Scenario(subjects=8, regions=12, task_s=task_s), 0)
    series = [pd.DataFrame(signal.sosfiltfilt(BAND, each, axis=0)) for each in cohort.series]
    config = {"kernel": kernel, "grid": ONE_CELL, "cleaning": {"confounds": "none"}}
    tables = single.analyze(
        series if filtered else cohort.series, cohort.events, 2.0, cohort.confounds, config
    ).tables
    return tables["warnings"].groupby("topic")["message"].agg(" ".join).to_dict()


def test_unequal_information_is_named_until_it_is_equalised():
    assert "`kernel.balance: information`" in warnings(10, type="condition")["validity"]
    assert "validity" not in warnings(10, type="condition", balance="information")
    assert "validity" not in warnings(10, filtered=False, type="condition")


def test_a_local_kernel_on_smooth_series_is_blind_and_under_uneven_blocks_biased():
    even, uneven, rough = warnings(), warnings(10), warnings(filtered=False)
    assert "no evidence" in even["power"] and "validity" not in even
    assert "The test is biased" in uneven["validity"]
    assert not {"power", "validity"} & set(rough)


@pytest.mark.parametrize(
    ("h", "said", "unsaid"), [(0.1, "narrow", "wide"), (5e3, "wide", "narrow")]
)
def test_a_kernel_is_called_what_it_is(h, said, unsaid):
    message = warnings(filtered=False, h=h)["validity"]
    assert f"too {said}" in message and f"too {unsaid}" not in message
