"""Selection without a click. Run all parts, or name some: eegnet, fusion, gate, scale."""

import sys
from functools import partial

import mne
import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score

from sklearn_frp import Recording, simulate
from sklearn_frp.decoding import (
    EEGNet,
    TimeBlockSplit,
    find_gaps,
    gate_scores,
    make_decoder,
    merge_windows,
    tolerance_scores,
)
from sklearn_frp.eeg import SegmentMeans, sliding_windows
from sklearn_frp.gaze import PursuitSelector, label_by_events, pursuit_rejections
from tests.benchmarks.measuring import peak_bytes, timed
from tests.helpers import baseline, noise_raw, shared

SEEDS = (0, 1, 2)
MATCH_SECONDS = 0.3


def background():
    raw = mne.io.read_raw(shared("data/eeglab-sample/eeglab_data.set"), verbose="error")
    return raw.drop_channels(["EOG1", "EOG2"])


def eegnet():
    erp = baseline("erp")
    X, y = erp.cut_epochs(erp.load()["bi2012"])
    for name, model in {"EEGNet": EEGNet(), **erp.peers(X.shape[1])}.items():
        print(f"bi2012, {name}: AUC {erp.auc(model, X, y):.3f}")


def held_out_windows(X, whiten):
    """The fusion's members are the SVM and the LSTM as they would be fitted alone."""
    probabilities = pd.DataFrame(0.0, X.index, ["SVM", "LSTM", "fusion"])
    for train, test in TimeBlockSplit().split(X):
        fusion = make_decoder("selection-fusion")[-1]
        fusion.set_params(svm__features__eeg__whiten=whiten, lstm__features__eeg__whiten=whiten)
        fusion.fit(X.iloc[train], X["event"].iloc[train])
        for column, model in enumerate([*fusion.estimators_, fusion]):
            probabilities.iloc[test, column] = model.predict_proba(X.iloc[test])[:, 1]
    return probabilities


def selection_counts(sim, X, probability):
    selections = merge_windows(X, probability, sim.areas)
    near = np.abs(selections["onset"].to_numpy()[:, None] - sim.events["onset"].to_numpy())
    near = near <= MATCH_SECONDS
    named = near & (selections["area"].to_numpy(object)[:, None] == sim.events["area"].to_numpy())
    targets = sim.events["target"].to_numpy()
    gaps = find_gaps(X, probability > 0.5)["kind"]
    return {
        "targets": targets.sum(),
        "found": near[:, targets].any(axis=0).sum(),
        "named": named[:, targets].any(axis=0).sum(),
        "false": (~near[:, targets].any(axis=1)).sum(),
        "false at other letters": near[:, ~targets].any(axis=1).sum(),
        "non-target gaps": (gaps == "non-target gap").sum(),
        "target gaps": (gaps == "target gap").sum(),
    }


def fusion():
    for microvolts, whiten in ((20, True), (20, False), (8, True), (0, True)):
        scores, counts = {}, {}
        for seed in SEEDS:
            sim = simulate.monitoring(
                238, background=background(), target_amplitude=microvolts / 1e6, random_state=seed
            )
            X = sliding_windows(sim.recording, events="target")
            for name, probability in held_out_windows(X, whiten).items():
                table = tolerance_scores(X, X["event"], probability > 0.5, (0, 3, 10))
                scores[name, seed] = table.assign(auc=roc_auc_score(X["event"], probability))
                counts[name, seed] = selection_counts(sim, X, probability)
        scores = pd.concat(scores, names=["model", "seed"])
        print(f"\nsimulated P300 of {microvolts} µV over real EEG, whiten={whiten}")
        print(scores.groupby(["model", "tolerance"], sort=False).mean().round(2).to_string())
        print(scores.xs(3, level="tolerance")["fbeta"].unstack().round(2).to_string())
        print(pd.DataFrame(counts).T.groupby(level=0, sort=False).sum().to_string(), flush=True)


def triggers(sim):
    X = PursuitSelector().fit_transform(sim.recording, sim.areas)
    X = X[pursuit_rejections(X, max_range=None) == ""].reset_index(drop=True)
    near = X.assign(onset=X["onset"] - MATCH_SECONDS, duration=2 * MATCH_SECONDS)
    return X, label_by_events(near, "trigger/intended")["event"].to_numpy()


def gate():
    for microvolts, seeds in ((8, SEEDS), (0, SEEDS[:1])):
        labels, held_out = [], {}
        for seed in seeds:
            sim = simulate.pursuit_selection(
                238,
                background=background(),
                expectancy_amplitude=microvolts / 1e6,
                random_state=seed,
            )
            X, y = triggers(sim)
            labels.append(y)
            names = sim.raw.copy().pick("eeg").ch_names
            channels = {"all": names, "no frontal": [n for n in names if n[0] != "F"]}
            for recipe in ("pursuit-eegnet", "pursuit-linear"):
                for kind, picks in channels.items():
                    decoder = make_decoder(recipe).set_params(epochs__picks=picks)
                    held_out.setdefault((recipe, kind), []).extend(
                        decoder.fit(X.iloc[train], y[train]).predict_proba(X.iloc[test])[:, 1]
                        for train, test in TimeBlockSplit(gap=2).split(X)
                    )
        y = np.concatenate(labels)
        print(f"\nsimulated wave of {microvolts} µV: {y.sum()} intended, {(~y).sum()} idle")
        for key, folds in held_out.items():
            probability = np.concatenate(folds)
            print(*key, f"AUC {roc_auc_score(y, probability):.2f}")
            print(gate_scores(y, probability, (0.5, 0.7)).round(2).to_string(), flush=True)


def scale():
    raw = noise_raw(3600.6, 500, [f"E{i}" for i in range(32)])
    SegmentMeans().fit_transform(sliding_windows(Recording(noise_raw(2, 500))))  # compiles

    def describe(recording):
        return SegmentMeans(whiten=True).fit_transform(sliding_windows(recording))

    seconds, features = timed(partial(describe, Recording(raw)))
    peak = peak_bytes(partial(describe, Recording(raw)))
    options = {"iir_params": {"order": 2, "ftype": "butter"}, "phase": "forward"}
    peer, _ = timed(lambda: raw.filter(0.25, 15, method="iir", **options, verbose="error"))
    print(f"features {features.shape}: peak {peak / 1e6:.0f} MB beyond the recording")
    print(f"{seconds / peer:.1f} times MNE's filter alone")


def main():
    parts = {part.__name__: part for part in (eegnet, fusion, gate, scale)}
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
