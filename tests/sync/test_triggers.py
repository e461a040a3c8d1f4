import numpy as np
import pandas as pd
import pytest

import sklearn_frp as frp
from tests.sync.cases import drawn_case, irregular

TIMES, CODES = irregular(60, 50)
BEAT = np.arange(2.0, 59)


def eyeless():
    """EEG with no eye signal, so that only the events can align it."""
    return drawn_case(sfreq=500, eye=0, drift=3e-4)


@pytest.mark.parametrize(
    ("eeg", "text"),
    [
        ("Stimulus/S{:3d}", "TRIGGER {}"),
        ("stim", "INPUT {}"),
        ("{}", "!CMD write_ioport 888 {:03d}"),
        ("Comment/Trial_Start {}", "trial start {}"),
    ],
)
def test_triggers_match_despite_misses_repeats_and_spelling(eeg, text):
    case = eyeless().with_triggers(TIMES, CODES, eeg=eeg, text=text, miss=0.25, jitter=3e-4)
    clock = case.align()
    assert clock.method == "triggers"
    assert case.errors(clock).max() < min(0.002, clock.uncertainty)
    assert clock.evidence["confirmed"] is None
    assert len(clock.residuals) == clock.evidence["matched"] > 20


@pytest.mark.parametrize(
    ("times", "codes"),
    [(TIMES, 7), (BEAT, np.r_[CODES, CODES[:7]]), (BEAT, np.arange(1, 58)), ([2, 58], [100, 200])],
    ids=["one code", "a beat of random codes", "a beat of counted codes", "only start and end"],
)
def test_either_timing_or_codes_may_tell_events_apart(times, codes):
    case = eyeless().with_triggers(times, codes)
    assert case.errors(case.align("triggers")).max() < 0.002


def test_a_ports_record_is_preferred_to_late_messages_and_trial_numbers():
    case = eyeless().with_triggers(TIMES, CODES, text="INPUT {}")
    late = case.messages.assign(time=case.messages["time"] + 0.015)
    others = [late.assign(text=[f"{word} {code}" for code in CODES]) for word in ("TRIALID", "S")]
    resets = late.assign(text="INPUT 0")
    case = case.but(messages=pd.concat([case.messages, *others, resets]).sort_values("time"))
    assert case.errors(case.align("triggers")).max() < 0.002


def test_events_with_unlike_labels_are_paired_by_time_with_a_warning():
    case = eyeless().with_triggers(TIMES, CODES, text="picture shown")
    with pytest.warns(frp.FRPWarning, match="times alone"):
        assert case.errors(case.align()).max() < 0.002


def test_loosely_stamped_triggers_state_their_error():
    case = eyeless().with_triggers(TIMES, CODES, jitter=0.02)
    with pytest.warns(frp.FRPWarning, match="may be off by"):
        clock = case.align("triggers")
    assert clock.evidence["matched"] > 45
    assert case.errors(clock).max() < clock.uncertainty


def test_one_trigger_cannot_show_the_drift_and_says_so():
    case = drawn_case(120, eye=0).with_triggers([2], [100])
    with (
        pytest.warns(frp.FRPWarning, match="rests on a single event"),
        pytest.warns(frp.FRPWarning, match="may be off by 1[0-9] ms"),
    ):
        assert case.align("triggers").drift == 0


def test_a_pictures_number_is_no_trigger():
    case = drawn_case(20, eye=0).with_triggers([2], [3])
    case = case.but(messages=case.messages.assign(text="image airport_3.jpg"))
    with pytest.raises(frp.SyncError, match="None of the gaze's 1 messages"):
        case.align("triggers")


def test_gaze_with_messages_and_no_samples_is_aligned():
    case = eyeless().with_triggers(TIMES, CODES)
    clock = case.but(samples=case.samples.iloc[:0]).align()
    assert case.errors(clock).max() < 0.002


def test_another_sessions_triggers_are_refused():
    other = eyeless().with_triggers(irregular(60, 50, seed=1)[0], CODES)
    with pytest.raises(frp.SyncError, match="None of the gaze's 50 messages"):
        eyeless().with_triggers(TIMES, CODES).but(messages=other.messages).align("triggers")


@pytest.mark.parametrize("codes", [1, np.arange(57) % 4 + 1], ids=["one code", "a cycle"])
def test_evenly_spaced_triggers_are_not_guessed(codes):
    with pytest.raises(frp.SyncError, match="only up to their period"):
        eyeless().with_triggers(BEAT, codes, miss=0.1).align("triggers")


def test_of_blocks_with_the_same_timing_the_eye_signal_picks_the_right_one():
    times, codes = irregular(29, 20)
    for eye in (1, 0):
        case = drawn_case(sfreq=500, eye=eye).with_triggers(np.r_[times, times + 30], [*codes] * 2)
        truth = case.samples["truth"] - 30
        case = case.but(raw=case.raw.crop(30), samples=case.samples.assign(truth=truth))
        if eye:
            assert case.errors(case.align("triggers")).max() < 0.002
        else:
            with pytest.raises(frp.SyncError, match="which is which"):
                case.align("triggers")
