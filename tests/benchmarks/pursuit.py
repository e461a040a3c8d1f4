"""Pursuit selection, onsets and window features on the Lund recordings, and their speed."""

import mne
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.metrics import roc_auc_score

import sklearn_frp as frp
from sklearn_frp.core._spans import runs
from sklearn_frp.gaze import GazeWindowFeatures, PursuitSelector, pursuit_onsets
from tests.benchmarks.measuring import peak_bytes, timed
from tests.helpers import noise_raw, shared, table

SCREEN = frp.Screen((1024, 768), (38, 30), 67)
SACCADE, PURSUIT = 2, 4
RATES = (None, 90)


def load(stimulus):
    paths = sorted(shared("data/lund2013").glob(f"*_{stimulus}_*.csv.gz"))
    names = {"time_s": "time", "x_px": "x", "y_px": "y", "label_mn": "label"}
    return [pd.read_csv(path).rename(columns=names) for path in paths]


def record(samples, rate, seed):
    """The gaze as recorded, or as a cheap tracker would see it: slower, with 0.3° of noise."""
    samples = samples[["time", "x", "y"]]
    if rate:
        wanted = np.arange(0, samples["time"].iloc[-1], 1 / rate)
        samples = samples.iloc[samples["time"].searchsorted(wanted)].copy()
        noise = np.random.default_rng(seed).normal(0, 0.3, (len(samples), 2))
        samples[["x", "y"]] += noise * SCREEN.px_per_deg
    return frp.Recording(noise_raw(30, 50, ["Oz"]), frp.Gaze(samples, SCREEN), frp.Clock())


def balls(seed):
    """Zhao's fifteen balls, on a screen of the same height."""
    areas = frp.simulate.pursuit_selection(30, channels=1, sfreq=50, random_state=seed).areas
    return areas.assign(x=areas["x"] - (1366 - 1024) / 2)


def dot(samples):
    """The stimulus is not recorded: take a robust line through the labelled pursuit."""
    pursuit = samples[samples["label"] == PURSUIT].dropna()[::5]
    ends = samples["time"].iloc[[0, -1]].to_numpy()
    lines = {axis: stats.siegelslopes(pursuit[axis], pursuit["time"]) for axis in "xy"}
    places = {axis: line.intercept + line.slope * ends for axis, line in lines.items()}
    return pd.DataFrame({"name": "dot", "shape": "circle", "radius": 40, "time": ends, **places})


def selections(recordings, rate):
    """Count the dots that are selected from among the balls, and the wrong selections."""
    scores = pd.Series(
        0, ["recordings", "long enough", "selected", "of those long", "again", "wrong"]
    )
    for seed, samples in enumerate(recordings):
        areas = pd.concat([dot(samples), balls(seed)])
        hits = PursuitSelector().fit_transform(record(samples, rate, seed), areas)["area"] == "dot"
        is_long = (samples["label"] == PURSUIT).mean() * samples["time"].iloc[-1] > 0.867
        again = max(hits.sum() - 1, 0)
        scores += [1, is_long, hits.any(), is_long and hits.any(), again, (~hits).sum()]
    return scores


def false_selections(recordings, rate):
    """Selections a minute of balls that the viewer never saw."""
    found = [
        PursuitSelector().fit_transform(record(samples, rate, seed), balls(seed))
        for seed, samples in enumerate(recordings)
    ]
    return 60 * sum(map(len, found)) / sum(samples["time"].iloc[-1] for samples in recordings)


def onset_errors(recordings, rate):
    """Put a trigger 573 ms after each labelled saccade of 2° that leads into pursuit."""
    errors = []
    for seed, samples in enumerate(recordings):
        times, xy = samples["time"].to_numpy(), samples[["x", "y"]].to_numpy()
        first, stop = runs((samples["label"] == SACCADE).to_numpy()[:-1]).T
        landings = times[stop[SCREEN.angle(xy[first], xy[stop]) >= 2]]
        triggers = landings[landings + 0.573 < times[-1]] + 0.573
        triggers = triggers[samples["label"].to_numpy()[times.searchsorted(triggers)] == PURSUIT]
        found = pursuit_onsets(table(record(samples, rate, seed), triggers))["pursuit_onset"]
        errors += list(found - landings[landings.searchsorted(triggers) - 1])
    return np.array(errors)


def feature_aucs(rate):
    """Tell windows that are at least 80 % pursuit from the windows of image viewing."""
    windows, moving = [], load("dots") + load("video")
    for seed, samples in enumerate(moving + load("img")):
        X = table(
            record(samples, rate, seed), np.arange(0, samples["time"].iloc[-1] - 0.6, 0.1), 0.6
        )
        is_pursuit = samples["label"] == PURSUIT
        X["pursuit"] = [
            is_pursuit[samples["time"].between(t, t + 0.6)].mean() >= 0.8 for t in X["onset"]
        ]
        windows.append(X[X["pursuit"] == (seed < len(moving))])
    X = pd.concat(windows)
    features = GazeWindowFeatures().set_output(transform="pandas").fit_transform(X)
    aucs = features.apply(lambda column: roc_auc_score(X["pursuit"], column))
    return X["pursuit"].value_counts().to_dict(), aucs.round(2).to_dict()


def window_speed(gaze_sfreq):
    sim = frp.simulate.monitoring(3600, channels=1, sfreq=50, gaze_sfreq=gaze_sfreq, eog=False)
    X, gaze = table(sim.recording, np.arange(240_000) * 0.015, 0.6), sim.recording.aligned_gaze
    features = GazeWindowFeatures().fit(X)
    features.transform(X[:10])  # compiles
    ours, _ = timed(lambda: features.transform(X))
    seen = gaze.samples.dropna()
    times, xy = seen["time"].to_numpy(), gaze.to_degrees(seen[["x", "y"]])
    spans = [slice(*times.searchsorted([t, t + 0.6])) for t in X["onset"][200:2600]]
    peer = 100 * timed(lambda: [np.polyfit(times[s], xy[s], 1, full=True) for s in spans])[0]
    megabytes = peak_bytes(lambda: features.transform(X)) / 1e6
    print(f"{gaze_sfreq} Hz: {ours:.2f} s, {peer / ours:.0f} times polyfit, {megabytes:.0f} MB")


def selector_speed():
    sim = frp.simulate.pursuit_selection(300, channels=1, sfreq=50)
    areas, gaze = frp.gaze.Areas(sim.areas), sim.recording.aligned_gaze.samples
    times, xy = gaze["time"].to_numpy(), gaze[["x", "y"]].to_numpy()
    tracks = {name: areas.position(name, times) for name in areas.names}
    stream = PursuitSelector()._stream()

    def live():
        for chunk in (slice(i, i + 2) for i in range(0, 2000, 2)):
            for name, track in tracks.items():
                stream.move(name, times[chunk], track[chunk])
            stream.push(times[chunk], xy[chunk])

    def rolling():
        distances = pd.DataFrame({n: np.hypot(*(xy - track).T) for n, track in tracks.items()})
        distances.fillna(1e4).rolling(79).median()

    PursuitSelector().transform(sim.recording, areas)
    ours = timed(lambda: PursuitSelector().transform(sim.recording, areas))[0]
    print(f"five minutes: {ours:.2f} s, pandas' rolling medians {timed(rolling)[0]:.2f} s")
    print(f"live: {timed(live)[0]:.2f} ms for a chunk of two samples and 15 objects")


def main():
    mne.set_log_level("WARNING")
    for rate in RATES:
        print(f"--- {rate or 'as recorded'}")
        print(selections(load("dots"), rate).to_dict())
        print(f"false selections a minute: {false_selections(load('img'), rate):.1f}")
        errors = onset_errors(load("dots") + load("video"), rate)
        sizes = np.nan_to_num(np.abs(errors), nan=np.inf)
        print(
            f"{len(errors)} onsets, {np.isnan(errors).sum()} not found, median error "
            f"{1e3 * np.median(sizes):.0f} ms, {(sizes <= 0.03).mean():.0%} within 30 ms"
        )
        print(*feature_aucs(rate))
    window_speed(60)
    window_speed(1000)
    selector_speed()


if __name__ == "__main__":
    main()
