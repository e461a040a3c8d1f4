"""Accuracy, stated uncertainty, false matches and cost of finding the clock."""

import sys
import time
import warnings
from functools import partial

import mne
import numpy as np
import pandas as pd

import sklearn_frp as frp
from tests.benchmarks.measuring import peak_bytes
from tests.sync.cases import drawn_path, irregular, lund_path, make_case, reading


def attempt(case, sync):
    try:
        return case.align(sync)
    except frp.SyncError:
        return None


def signals_case(rng, seed, real):
    seconds = rng.choice([20, 40, 100, 230])
    path = lund_path(seconds, seed) if real else drawn_path(seconds, seed, reading=seed % 2)
    gaze_sfreq, noise = [(30, 0.5), (60, 0.5), (120, 0.2), (500, 0.03)][rng.integers(4)]
    return make_case(
        path,
        real=real,
        gaze_sfreq=gaze_sfreq,
        noise=noise,
        drift=rng.uniform(-1e-4, 1e-4),
        eye=rng.choice([0.3, 1]),
        lambda_wave=5e-6,
        seed=seed,
    )


def eyeless_case(rng, seed, **options):
    return make_case(
        drawn_path(200, seed), sfreq=500, drift=rng.uniform(-2e-4, 2e-4), seed=seed, **options
    )


def triggers_case(rng, seed):
    return eyeless_case(rng, seed).with_triggers(
        *irregular(200, rng.choice([20, 60, 200]), seed),
        eeg=["stim", "S{:3d}"][seed % 2],
        miss=0.2,
        jitter=5e-4,
        seed=seed,
    )


def pulse_case(rng, seed):
    onsets = np.arange(rng.uniform(1, 2), 199, 0.25)
    return eyeless_case(rng, seed).with_pulse(onsets, 0.125, column=seed % 2)


def frp_case(rng, seed):
    drift = rng.uniform(-2e-4, 2e-4)
    return make_case(lund_path(230, seed), real=True, eye=0, lambda_wave=1e-5, drift=drift)


def accuracy():
    print("case | found | median, largest error (ms) | within the stated uncertainty (median, ms)")
    for name, sync, count, make in (
        ("signals, simulated", "signals", 100, lambda rng, seed: signals_case(rng, seed, False)),
        ("signals, semi-simulated", "signals", 100, lambda r, seed: signals_case(r, seed, True)),
        ("triggers", "triggers", 40, triggers_case),
        ("pulse", "pulse", 20, pulse_case),
        ("frp, semi-simulated", "frp", 20, frp_case),
    ):
        rows = []
        for seed in range(count):
            case = make(np.random.default_rng(seed), seed)
            if clock := attempt(case, sync):
                rows.append((np.nanmax(case.errors(clock)), clock.uncertainty))
        error, stated = 1e3 * np.array(rows).T
        print(
            f"{name} | {len(rows)} of {count} | {np.median(error):.1f}, {error.max():.1f} | "
            f"{(error <= stated).sum()} ({np.median(stated):.1f}) | over 8 ms: {(error > 8).sum()}"
        )


def real():
    case = reading()
    for name, part in {
        "all": case,
        "F7, F8": case.but(raw=case.raw.copy().pick(["F7", "F8"])),
        "Fp1, Fp2": case.but(raw=case.raw.copy().pick(["Fp1", "Fp2"])),
        "31 Hz": case.but(samples=case.samples.iloc[::8]),
        "first 15 s": case.but(samples=case.samples.iloc[:3750]),
        "first 8 s": case.but(samples=case.samples.iloc[:2000]),
        "O1, Oz, O2, PO7, PO8": case.but(
            raw=case.raw.copy().pick(["O1", "Oz", "O2", "PO7", "PO8"])
        ),
    }.items():
        if clock := attempt(part, "auto"):
            error, stated = 1e3 * (clock.to_eeg(3970) - 8.284), 1e3 * clock.uncertainty
            print(f"{name}: {clock.method}, {error:+.1f} ms, stated {stated:.1f} ms")
        else:
            print(f"{name}: refused")


def false_matches():
    """Give each EEG the gaze of the other recordings of its kind."""
    for name, seconds, count, path in (
        ("free viewing", 10, 20, drawn_path),
        ("free viewing", 60, 12, drawn_path),
        ("reading", 10, 20, lambda s, seed: drawn_path(s, seed, reading=True)),
        ("reading", 60, 12, lambda s, seed: drawn_path(s, seed, reading=True)),
        ("trials on one beat", 60, 12, lambda s, seed: drawn_path(s, seed, trial=4)),
    ):
        cases = [make_case(path(seconds, i), lambda_wave=5e-6, seed=i) for i in range(count)]
        pairs = [a.but(samples=b.samples) for a in cases for b in cases if a is not b]
        count_accepted(f"{name}, {seconds} s", pairs)
    strangers = [make_case(lund_path(30, seed)).samples for seed in range(50)]
    strangers += [make_case(drawn_path(30, seed, reading=True)).samples for seed in range(50)]
    count_accepted("real reading EEG", [reading().but(samples=other) for other in strangers])
    base = make_case(drawn_path(60, 0), eye=0)
    cases = [base.with_triggers(*irregular(60, 10 + 10 * i, i)) for i in range(12)]
    pairs = [a.but(messages=b.messages) for a in cases for b in cases if a is not b]
    count_accepted("triggers", pairs, "triggers")


def count_accepted(name, pairs, sync="auto"):
    methods = pd.Series([clock.method for pair in pairs if (clock := attempt(pair, sync))])
    print(f"{name}: {len(methods)} of {len(pairs)} accepted {methods.value_counts().to_dict()}")


def cost():
    for seconds in (900, 3600):
        sim = frp.simulate.free_viewing(seconds, sfreq=500, channels=64, gaze_sfreq=1000)
        recording, gaze = sim.recording, sim.gaze
        del sim
        start = time.process_time()
        for name in recording.ch_names:
            mne.filter.filter_data(recording.get_data([name]), 500, 1, 40, verbose="error")
        peer = time.process_time() - start
        backwards = gaze.samples.assign(**{a: gaze.samples[a].to_numpy()[::-1] for a in "xy"})
        for name, one in (("own", gaze), ("foreign", frp.Gaze(backwards, gaze.screen))):
            start = time.process_time()
            try:
                outcome = frp.coregister(recording, one).clock.method
            except frp.SyncError:
                outcome = "refused"
            spent = time.process_time() - start
            print(f"{seconds} s, {name} gaze: {outcome}, {spent:.1f} s, {spent / peer:.2f} of MNE")
        peak = peak_bytes(partial(frp.coregister, recording, gaze))
        size = 8 * len(recording.ch_names) * 500 * seconds
        print(f"peak memory: {peak / size:.2f} of the EEG's size")


def main():
    warnings.simplefilter("ignore", frp.FRPWarning)
    for part in (real, accuracy, false_matches, cost):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()


if __name__ == "__main__":
    main()
