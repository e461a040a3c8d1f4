from functools import cache

import mne
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import sklearn_frp as frp
from sklearn_frp.decoding import choose
from sklearn_frp.gaze import DwellSelector, PursuitSelector, label_by_area
from sklearn_frp.online import (
    CommandProcessor,
    EvidenceProcessor,
    ModelProcessor,
    Place,
    SelectionProcessor,
    replay,
)
from sklearn_frp.simulate._ssvep import FlickerUser, flicker_session
from sklearn_frp.ssvep import select_commands
from tests.helpers import noise_raw
from tests.online.streams import (
    arrivals,
    decoder,
    fixations,
    joined,
    offline,
    recording,
    run,
    shifted,
)

THIRDS = pd.DataFrame(
    {"name": list("abc"), "x": [320, 960, 1600], "y": 540, "width": 640, "height": 1080}
)
PLACES = [Place(0.0, *row) for row in THIRDS.itertuples(index=False)]
ARROWS = ["left", "up", None, "right"]


def stare(x, start, stop):
    times = np.arange(round(100 * start), round(100 * stop)) / 100
    return times, np.full((len(times), 2), (x, 540.0))


def test_dwells_equal_the_offline_selections():
    expected = DwellSelector().fit_transform(recording(), THIRDS.assign(shape="rectangle"))
    objects = THIRDS.assign(time=0.0)
    results = replay(SelectionProcessor(DwellSelector()), recording(), objects=objects)
    assert results["name"].tolist() == expected["area"].tolist() != []
    assert results["onset"].tolist() == expected["onset"].tolist()


def test_the_eeg_gates_pursuits_of_moving_objects_as_offline():
    session = frp.simulate.pursuit_selection(25)
    X = PursuitSelector().fit_transform(session.recording, session.areas)
    model = frp.make_decoder("pursuit-linear").fit(X, np.arange(len(X)) % 2 == 0)
    times = session.recording.aligned_gaze.samples["time"].to_numpy()
    objects = pd.concat(
        pd.DataFrame({axis: np.interp(times, own["time"], own[axis]) for axis in "xy"}).assign(
            name=name, time=times - 1e-9
        )
        for name, own in session.areas.groupby("name")
    )
    processor = SelectionProcessor(PursuitSelector(), ModelProcessor(model, events="markers"))
    assert processor.tracker_delay == 0.14
    results = replay(processor, session.recording, 0.1, objects=objects)
    expected = offline(model, X)
    assert results["name"].tolist() == X["area"].tolist()
    np.testing.assert_allclose(results["onset"], X["onset"], atol=1e-9)
    np.testing.assert_allclose(results["probability"], expected, atol=1e-4)
    assert results["kind"].tolist() == np.where(expected >= 0.5, "selection", "rejection").tolist()
    assert results["kind"].nunique() == 2
    assert (results["decided_at"] - results["onset"]).max() < 0.15


def test_objects_can_come_and_go():
    processor = SelectionProcessor(DwellSelector())
    assert processor.push(gaze=stare(320, 0, 1)) == []
    [result] = processor.push(gaze=stare(320, 1, 2), objects=[PLACES[0]._replace(time=1.0)])
    assert (result.values["name"], result.onset) == ("a", pytest.approx(1.5, abs=0.011))
    processor.push(gaze=stare(960, 2, 3), objects=[(2.0, "a", np.nan, np.nan)])
    assert processor.push(gaze=stare(320, 3, 4)) == []


def test_no_selection_is_made_from_a_stall_or_across_vanished_gaze():
    processor = SelectionProcessor(DwellSelector())
    assert processor.push(gaze=stare(320, 0, 5), objects=PLACES) == []
    assert processor.counts["stale results"] == 1
    assert processor.push(gaze=stare(960, 5, 5.4)) + processor.push(now=8) == []
    assert processor.push(gaze=stare(960, 8, 8.4)) == []
    assert [result.values["name"] for result in processor.push(gaze=stare(960, 8.4, 8.6))] == ["b"]


@pytest.mark.parametrize("settings", [{"rule": "mean"}, {"rule": "bayes", "prior": 1 / 3}])
def test_each_trial_gives_the_offline_choice(settings):
    starts, pushes = [0.0, 7.0, 13.0], arrivals()
    pushes[0]["objects"] = PLACES
    for start in starts:
        pushes[round(10 * start)]["markers"] = [(start, "next")]
    processor = EvidenceProcessor(ModelProcessor(decoder()), trial="next", **settings)
    found = pd.DataFrame(
        result.values | {"last_onset": result.onset}
        for result in run(processor, pushes)
        if result.kind == "choice"
    )
    X = label_by_area(fixations(), THIRDS.assign(shape="rectangle"))
    X["trial"] = np.searchsorted(starts, X["onset"])
    expected = choose(
        X, offline().to_numpy(), option="area", trial="trial", options="abc", **settings
    )
    pd.testing.assert_frame_equal(
        found[expected.columns], expected.reset_index(drop=True), check_dtype=False
    )


def test_a_gate_or_evidence_needs_a_targets_probability():
    epochs = ModelProcessor(frp.FixationEpocher(), recording().info, events="markers")
    with pytest.raises(frp.FRPError, match="target's probability"):
        SelectionProcessor(DwellSelector(), epochs)
    with pytest.raises(frp.FRPError, match="no labels"):
        SelectionProcessor(DwellSelector(), ModelProcessor(decoder(), events="markers", labels=3))
    with pytest.raises(frp.FRPError, match="must be a ModelProcessor"):
        EvidenceProcessor(decoder())


@cache
def flicker():
    return flicker_session(ARROWS, seconds=3.5)


def commander(rule, **options):
    mec = frp.MEC(FlickerUser().frequencies)
    return mec, CommandProcessor(
        mec, flicker().info, rule=rule, screen=flicker().gaze.screen, **options
    )


def commands(results):
    return [(r.onset, r.values["command"]) for r in results if r.kind == "command"]


@pytest.mark.parametrize("rule", ["ssvep", "agreement", "bayes"])
def test_commands_equal_the_offline_ones_even_if_gaze_is_stamped_late(rule):
    mec, processor = commander(rule, tracker_delay=0.14)
    log = select_commands(flicker(), mec, rule=rule).dropna(subset="command")
    pushes = [shifted(pushed, 0.14 - 1e-9, "gaze") for pushed in arrivals(source=flicker())]
    found = commands(run(processor, pushes))
    assert [command for _, command in found] == log["command"].tolist() != []
    np.testing.assert_allclose([time for time, _ in found], log["time"])


def test_results_come_when_they_were_foreseen():
    windows = ModelProcessor(frp.RelBandPower(), recording().info, events="windows", duration=0.5)
    for processor, source in (
        (EvidenceProcessor(ModelProcessor(decoder())), recording()),
        (windows, recording()),
        (commander("agreement")[1], flicker()),
    ):
        assert processor.next_due == np.inf
        pushes, misses = arrivals(0.02, source)[:250], []
        pushes[0]["objects"] = PLACES
        for pushed in pushes:
            due = processor.next_due
            misses += [result.decided_at - due for result in processor.push(**pushed)[:1]]
        assert len(misses) > 5
        assert np.abs(misses[1:]).max() < 0.03


def test_no_stale_command_follows_a_stall():
    pushes, processor = arrivals(source=flicker()), commander("agreement")[1]
    on_time = commands(run(processor, pushes))
    pushes[:50] = [joined(pushes[:50])]
    after_stall = commands(run(processor, pushes))
    assert after_stall == [(time, command) for time, command in on_time if time > 3.9]
    assert processor.counts["stale commands"] == len(on_time) - len(after_stall) > 0


def test_bad_spans_give_no_command_and_settings_outlast_a_reset():
    processor = commander("ssvep")[1]
    processor.annotate(0, 7, "BAD_")
    assert min(commands(run(processor, arrivals(source=flicker()))))[0] > 7
    processor.configure(threshold=1e3)
    processor.reset()
    assert commands(run(processor, arrivals(source=flicker()))) == []


def test_an_mec_that_sees_no_flicker_predicts_nothing():
    raw = noise_raw(20).set_annotations(mne.Annotations([3, 9], 0, "cue"))
    raw._data[:, 750:1500] += 1e-5 * np.sin(2 * np.pi * 17 * raw.times[750:1500])
    recording = frp.Recording(raw)
    epocher = frp.FixationEpocher(0, 2, None, None, None)
    model = make_pipeline(epocher, frp.MEC((13, 17, 21), threshold=5)).fit(recording.events())
    assert model.predict(recording.events()).tolist() == [1, -1]
    assert replay(model, recording)["prediction"].fillna(-1).tolist() == [1, -1]
