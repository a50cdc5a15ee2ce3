"""A contrast that follows a number, from `analyze` to its answer."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from single.errors import InputError, SingleWarning
from single_fmri.answers import answer
from single_fmri.settings.schema import resolve_config
from single_fmri.steps.group.side_words import side_words
from single_fmri.steps.run.regressors import block_response
from tests.single_fmri.films import film, warned
from tests.single_fmri.rated import TIMES, analysed, level, rating, series, trials, with_hub

pytestmark = pytest.mark.filterwarnings("ignore::single.errors.SingleWarning")
RATINGS, TRIALS = [rating(k) for k in range(12)], [trials(k) for k in range(12)]
FUN, TEMP = {"modulator": "fun"}, {"modulator": "temp"}


def largest_t(result):
    return (result.tables["correlations"]["statistic"]).abs().max()


@pytest.fixture(scope="module")
def followed():
    return analysed(with_hub(RATINGS), RATINGS, FUN)


def test_a_hub_that_follows_a_rating_is_named_in_its_words(followed):
    said = answer(followed.tables, followed.config)
    assert "R0" in said.headline and said.headline.count("with higher fun") == 1
    assert "of R0 changed by +" in said.said("group") and "for each SD of fun" in said.said("group")
    everything = " ".join([said.headline, *said.details, *map(said.said, said.questions)])
    assert "task" not in everything and "baseline" not in everything
    assert "p_timing" not in followed.table


def test_effects_are_the_true_slope_for_each_deviation_and_each_unit(followed):
    pairs = followed.tables["correlations"].head(4)
    # R0 and a partner correlate at c / sqrt(1 + c²), where c = 0.5 + 0.25 z.
    assert pairs["per_sd"].mean() == pytest.approx(0.25 / 1.25**1.5, rel=0.2)
    assert (pairs["per_sd"] / pairs["per_unit"]).mean() == pytest.approx(2, rel=0.02)
    assert (pairs["per_sd_low"] < pairs["per_sd"]).all()


def test_the_unit_of_a_rating_changes_only_the_effect_for_each_unit(followed):
    scaled = [own.assign(fun=1000 * own["fun"] - 7) for own in RATINGS]
    ours = analysed(with_hub(RATINGS), scaled, FUN).tables["connectivity"]
    usual = followed.tables["connectivity"]
    np.testing.assert_allclose(ours["per_sd"], usual["per_sd"], atol=1e-7)
    np.testing.assert_allclose(1000 * ours["per_unit"], usual["per_unit"], atol=1e-7)


def test_one_long_table_is_read_as_each_persons_own(followed):
    long = pd.concat([x.assign(participant_id=k + 1) for k, x in enumerate(RATINGS)])
    ours = analysed(with_hub(RATINGS), long.set_index("time").iloc[::-1].reset_index(), FUN)
    pd.testing.assert_frame_equal(ours.table, followed.table)


@pytest.mark.parametrize("more", [{}, {"task": ["heat"]}, {"hold_constant": ["onset"]}])
def test_a_hub_that_follows_each_trials_value_is_found(more):
    result = analysed(with_hub(TRIALS), TRIALS, TEMP | more)
    assert "R0" in answer(result.tables, result.config).headline
    assert result.tables["quality"]["modulator_coverage"].eq(1).all()
    assert not warned(result, "modulator")


def test_pooled_runs_are_each_taken_about_their_own_mean():
    tables = [[own, own.assign(temp=own["temp"] + 100)] for own in TRIALS[:8]]
    scans = [
        [series(k, 0.5 + 0.25 * level(x[0])), series(k + 50, 2 + 0.5 * level(x[0]))]
        for k, x in enumerate(tables)
    ]
    result = analysed(scans, tables, TEMP | {"pool_runs": True})
    quality = result.tables["quality"]
    assert len(quality) == 8 and quality["modulator_max"].max() == 147
    assert quality["modulator_sd"].max() < 2.1
    assert result.tables["correlations"].head(4)["per_unit"].between(0.02, 0.12).all()


def test_activation_that_grows_with_a_skewed_rating_is_no_connection():
    tables = [own.assign(fun=np.exp(own["fun"] / 3)) for own in RATINGS]
    seconds = np.arange(800.0)[:, None] + [-0.5, 0.5]
    each = np.array([block_response(box[None], TIMES) for box in seconds])
    scans = [series(k, activation=own["fun"] @ each / 3) for k, own in enumerate(tables)]
    assert largest_t(analysed(scans, tables, FUN)) < 4.5
    assert largest_t(analysed(scans, tables, FUN, {"cleaning": {"evoked": "none"}})) > 6


def test_a_drift_does_not_pass_for_a_rating_that_rises():
    tables = [own.assign(fun=own["fun"] + own["time"] / 70) for own in RATINGS]
    scans = [series(k, 1.5 * TIMES / TIMES[-1]) for k in range(12)]
    naive = [
        np.corrcoef(x["R0"] * x["R1"], level(own))[0, 1]
        for x, own in zip(scans, tables, strict=True)
    ]
    assert stats.ttest_1samp(naive, 0).statistic > 10
    result = analysed(scans, tables, FUN)
    assert largest_t(result) < 4.5
    assert "Slow drift, and whatever else is held constant, take" in warned(result, "modulator")


def test_another_number_can_be_held_constant():
    tables = [
        x.assign(loud=x["fun"], fun=x["fun"] + rating(k + 50)["fun"]) for k, x in enumerate(RATINGS)
    ]
    scans = with_hub(tables, column="loud")
    assert largest_t(analysed(scans, tables, FUN)) > 6
    assert largest_t(analysed(scans, tables, FUN | {"hold_constant": ["loud"]})) < 4.5


def test_a_value_that_follows_the_trial_types_is_warned_of_until_they_are_held_constant():
    tables = []
    for k, own in enumerate(TRIALS):
        own, rng = own.dropna(), np.random.default_rng(k)
        kind = np.where(own["temp"] > 44.5, "hot", "warm")
        tables.append(
            own.assign(
                trial_type=kind,
                temp=44.5 + 2.0 * (kind == "hot"),
                rt=(kind == "hot") + rng.normal(0, 0.5, len(own)),
            )
        )
    scans = with_hub(tables, 0.6)
    with pytest.warns(SingleWarning, match="`rt` differs between trial types"):
        assert largest_t(analysed(scans, tables, {"modulator": "rt"})) > 6
    held = analysed(scans, tables, {"modulator": "rt", "hold_constant": ["trial_type"]})
    assert largest_t(held) < 4.5 and "trial types" not in warned(held, "input", "note")


@pytest.mark.parametrize("stimulus", [None, "shared", "designed"])
def test_a_shared_rating_is_timed_whatever_the_stimulus(stimulus):
    shared, config = rating(0), {"stimulus": stimulus}
    result = analysed(with_hub([shared] * 12), shared, FUN, config)
    assert result.config["stimulus"] == (stimulus or "shared")
    assert "R0" in answer(result.tables, result.config).headline
    overall = analysed(list(film().values()), shared, FUN, config).tables["overall"].iloc[0]
    assert overall["p_study"] < 0.05 < overall["p_timing"]


def test_own_ratings_that_agree_are_timed_too():
    tables = [own.assign(fun=own["fun"] + rating(99)["fun"]) for own in RATINGS]
    result = analysed(list(film().values()), tables, FUN)
    assert result.tables["overall"]["p_timing"].item() > 0.05


def test_a_regular_shared_rating_cannot_be_told_from_its_moves():
    waves = rating(0).assign(fun=lambda x: 5 + 2 * np.sin(x["time"] / 10))
    result = analysed(with_hub([waves] * 8), waves, FUN)
    assert "`fun` changes too slowly, or too regularly" in warned(result, "stimulus")
    assert "changes of fun so slow or so regular" in answer(result.tables, result.config).headline


def test_groups_are_compared_in_their_slope_and_warned_of_unequal_spreads():
    scans = [*with_hub(RATINGS[:6], 0.4), *(series(k, 0.5) for k in range(6, 12))]
    tables = [*RATINGS[:6], *(own.assign(fun=own["fun"] / 3) for own in RATINGS[6:])]
    result = analysed(scans, tables, FUN, groups=[*"aaaaaabbbbbb"])
    assert result.tables["connectivity_groups"]["per_sd_low"][0] > 0
    assert "The spread of `fun` differs with `group`" in warned(result, "modulator")
    titles = [x.title for x in answer(result.tables, result.config).questions.values()]
    assert "Did the effect of fun differ between the groups a and b?" in titles


def test_sessions_and_models_get_slopes_too():
    scans = [
        {"ses-a": series(k + 50, 0.5), "ses-b": own} for k, own in enumerate(with_hub(RATINGS, 0.4))
    ]
    config = {"test": {"sessions": ["a", "b"], "model": "age", "permutations": 500}}
    people = pd.DataFrame({"age": np.arange(20, 32)})
    tables = analysed(scans, RATINGS, FUN, config, participants=people).tables
    assert tables["connectivity_sessions"]["per_unit_low"][0] > 0
    model = tables["connectivity_sessions_model"]
    assert (model["per_sd"] / model["estimate"]).between(0.4, 0.7).all()


def test_scenes_can_be_held_constant_beside_a_rating():
    events = trials(0).dropna()
    during = 1.0 * (level(events.assign(temp=46.2)) > 0)
    tables = [x.assign(fun=x["fun"] + 4 * np.interp(x["time"] + 5, TIMES, during)) for x in RATINGS]
    scans = [series(k, during) for k in range(12)]
    assert largest_t(analysed(scans, tables, FUN, events=events)) > 6
    held = analysed(scans, tables, FUN | {"hold_constant": ["trial_type"]}, events=events)
    assert largest_t(held) < 4.5


def test_levelled_runs_of_unequal_length_keep_their_design():
    scans = [x.head(400 if k < 6 else 260) for k, x in enumerate(with_hub(RATINGS))]
    result = analysed(scans, RATINGS, FUN, groups=[*"aaaaaabbbbbb"])
    assert "fitted again" in warned(result, "levelling", "note")
    assert result.tables["connectivity_groups"]["effect_a"][0] > 0.05
    assert not result.tables["connectivity_groups"]["significant"].any()


def test_the_course_compares_trials_of_higher_and_lower_value():
    config = {
        "course": {"align": "heat", "measures": ["connectivity"]},
        "test": {"permutations": 200},
    }
    result = analysed(with_hub(TRIALS, 0.4), TRIALS, TEMP, config)
    said = answer(result.tables, result.config, result.course)
    assert said.questions["when_contrast"].title == "When did higher temp and lower temp differ?"
    found = result.tables["course_contrast"].query("significant and roi == 'R0'")
    assert 5 < found["time_s"].median() < 19 and (found["difference"] > 0).all()


def test_a_modulator_leaves_another_contrast_as_it_was():
    plain, fixed = {"task": ["heat"]}, {"grid": {"lambda1": 0.1}}
    alone = analysed(with_hub(TRIALS), TRIALS, plain, fixed)
    both = analysed(with_hub(TRIALS), TRIALS, {}, fixed | {"contrasts": {"a": plain, "b": TEMP}})
    pd.testing.assert_frame_equal(both.contrasts["a"].table, alone.table)
    assert "per_sd" in both.contrasts["b"].table


@pytest.mark.parametrize("preset", ["design", "paper", "auto"])
def test_every_preset_can_follow_a_number(preset):
    result = analysed(with_hub(RATINGS[:6], 0.4), RATINGS[:6], FUN, {"preset": preset})
    assert result.tables["strength"]["per_sd"][0] > 0


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"contrast": FUN | {"baseline": ["b"]}}, "so it has no `baseline`"),
        ({"contrast": {"hold_constant": ["a"]}}, "needs a `modulator`"),
        ({"contrast": FUN | {"hold_constant": ["fun"]}}, "both follows `fun` and holds it"),
        ({"contrast": FUN | {"by": "session"}}, "cannot compare by session"),
        ({"contrast": FUN, "kernel": {"h": 30}}, "a modulator gets one network"),
        ({"contrast": FUN, "states": {"count": 2}}, "without a modulator"),
        ({"contrast": FUN, "course": {"align": "scan", "only": True}}, "tests no contrast"),
    ],
)
def test_settings_that_contradict_a_modulator_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        resolve_config(settings)


def test_ratings_without_a_modulator_or_a_clock_are_not_passed_over():
    with pytest.warns(SingleWarning, match="`ratings` has no effect"):
        analysed([series(0), series(1)], TRIALS[0], {}, ratings=RATINGS[0])
    for bare in (RATINGS[0]["fun"], RATINGS[0]["fun"].to_numpy(), [1.0, 2.0]):
        with pytest.raises(InputError, match="ratings must be a table, with `time`"):
            analysed([series(0), series(1)], TRIALS[0], FUN, ratings=bare)


def test_names_that_hold_the_word_task_stay_as_they_are():
    text = "Fronto-parietal Task Control in sub-01_task-x rose from session baseline, on task."
    assert side_words("pain")(text) == text.replace("on task.", "at higher pain.")
    assert side_words(None)(text) == text
