"""Target decoders. Run all parts, or name some: p300, overlap, blind, drive, errors, latency."""

import sys
import time
import warnings

import mne
import numpy as np
import pandas as pd
from scipy import signal, special, stats
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import brier_score_loss, roc_auc_score
from sklearn.model_selection import KFold, StratifiedKFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

from sklearn_frp import FixationDetector, FixationEpocher, FRPWarning, Recording, simulate
from sklearn_frp.decoding import (
    TimeBlockSplit,
    choose,
    evaluate,
    make_decoder,
    score_choices,
    target_probability,
)
from sklearn_frp.gaze import find_dwells
from tests.helpers import baseline, noise_raw, shared, table

PAPER = ("plr-waveform", "plr-dwell", "plr-combined", "rf-waveform", "plr-riemann", "plr-riemann+")
SEEDS = (1, 2, 3)


def p300():
    erp = baseline("erp")
    rows = {}
    for person, raws in erp.load().items():
        epochs, y = erp.cut_epochs(raws)
        X = pd.concat([Recording(raw).events() for raw in raws], ignore_index=True)
        models = {name: (peer, epochs) for name, peer in erp.peers(epochs.shape[1]).items()}
        for name, (model, data) in {**models, "default": (make_decoder(), X)}.items():
            p = cross_val_predict(model, data, y, cv=KFold(5), method="predict_proba")[:, 1]
            fifths = pd.Series(p - y).groupby(pd.qcut(p, 5, duplicates="drop"), observed=True)
            rows[name, person] = {
                "all": erp.auc(model, data, y),
                "100 epochs": erp.auc(model, data, y, 100),
                "Brier": brier_score_loss(y, p),
                "calibration error": fifths.mean().abs().mean(),
            }
    results = pd.DataFrame(rows).T
    print(results.round(3), results.groupby(level=0).mean().round(3), sep="\n")


def uncorrected():
    epocher = FixationEpocher(0, 0.8, None, 0.5, 16, 60, phase="causal", order=2)
    return make_decoder().set_params(eyes="passthrough", epochs=epocher)


def detected(truth):
    X = FixationDetector().fit_transform(truth.recording)
    nearest = pd.Index(truth.fixations["onset"]).get_indexer(X["onset"], "nearest")
    return X, truth.fixations["target"].to_numpy()[nearest]


def overlap():
    background = mne.io.read_raw(shared("data/eeglab-sample/eeglab_data.set"), verbose="error")
    background.drop_channels(["EOG1", "EOG2"])
    timing = pd.read_csv(shared("data/search/fixations.csv"))
    settings = {
        "search, 10 µV noise": {"duration": 400},
        "search, 3 µV noise": {"duration": 400, "noise": 3e-6},
        "real timing, 3 µV noise": {"duration": 600, "noise": 3e-6, "timing": timing},
        "real background": {"duration": 230, "background": background},
    }
    for name, options in settings.items():
        for amplitude in (0, 6e-6):
            aucs = []
            for seed in SEEDS:
                truth = simulate.free_viewing(
                    **options, target_amplitude=amplitude, key_amplitude=0, random_state=seed
                )
                X, y = detected(truth)
                aucs.append(
                    [
                        cross_val_score(model, X, y, cv=TimeBlockSplit(3), scoring="roc_auc").mean()
                        for model in (uncorrected(), make_decoder())
                    ]
                )
            (plain, default), worst = np.mean(aucs, axis=0), np.max(aucs, axis=0)[1]
            print(
                f"{name:24} P300 {amplitude * 1e6:.0f} µV: uncorrected {plain:.3f}, "
                f"default {default:.3f} (highest {worst:.3f})"
            )


def blind():
    """Tables of onsets, durations and saccade sizes, on a recording that has no gaze."""
    folds = TimeBlockSplit(3), StratifiedKFold(3, shuffle=True, random_state=0)
    for amplitude in (0, 6e-6):
        aucs = []
        for seed in SEEDS:
            truth = simulate.free_viewing(
                400, noise=3e-6, target_amplitude=amplitude, key_amplitude=0, random_state=seed
            )
            X, y = detected(truth)
            X = X[["onset", "duration", "saccade_amplitude"]].assign(recording=Recording(truth.raw))
            aucs.append(
                [cross_val_score(make_decoder(), X, y, cv=cv, scoring="roc_auc") for cv in folds]
            )
        by_seed = np.mean(aucs, axis=2)
        print(
            f"P300 {amplitude * 1e6:.0f} µV, in blocks and shuffled: "
            f"{by_seed.mean(axis=0).round(3)}, highest {by_seed.max(axis=0).round(3)}"
        )


def drive():
    truth = simulate.driving(runs=7, roads=20, random_state=1)
    dwells = find_dwells(FixationDetector().fit_transform(truth.recording), truth.areas)
    offline, online = (dwells.query(f"first_visit and run {side} 3") for side in ("<=", ">"))
    wanted = truth.trials.query("run > 3").set_index("road")["target_symbol"]
    print(f"{len(offline)} offline and {len(online)} online dwells")
    for name in (*PAPER, "default", "default+dwell"):
        result = evaluate(make_decoder(name), offline, "target", groups="run")
        decoder = make_decoder(name).fit(offline, offline["target"])
        p = target_probability(decoder, online)
        line = f"{name:14} offline {result.auc:.2f} ({result.interval[0]:.2f}–"
        line += f"{result.interval[1]:.2f}), online {roc_auc_score(online['target'], p):.2f}"
        for rule in ("mean", "bayes"):
            options = {"rule": rule, "prior": offline["target"].mean(), "options": "EHMW"}
            choices = choose(online, p, option="symbol", trial="road", **options)
            accuracy = score_choices(wanted, choices["choice"], options="EHMW").accuracy
            line += f", {rule} {accuracy:.2f} after {choices['n_looks'].mean():.1f} looks"
        right = (choices["choice"] == wanted)[choices["sure"]]
        print(f"{line}, right when sure {right.sum()}/{len(right)}")
    print(result.scores.round(2))


class MeanDifference(ClassifierMixin, BaseEstimator):
    """A linear classifier of the rows of `features` that the onsets number."""

    def __init__(self, features):
        self.features = features

    def fit(self, X, y):
        rows = self.features[X["onset"].to_numpy(int)]
        self.weights_ = rows[y].mean(axis=0) - rows[~y].mean(axis=0)
        return self

    def predict_proba(self, X):
        p = special.expit(self.features[X["onset"].to_numpy(int)] @ self.weights_)
        return np.c_[1 - p, p]


def errors(n_sets=200, n_rows=400, n_features=8):
    """How often `evaluate` errs on features whose truth is known."""
    recording = Recording(noise_raw(n_rows, sfreq=10, channels=["Cz"]))
    X = table(recording, np.arange(n_rows, dtype=float))
    folds = list(TimeBlockSplit().split(X))
    rng = np.random.default_rng(0)

    def slow(memory, *shape):
        noise = rng.normal(size=(n_rows + 100, *shape))
        return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[100:]

    for memory, effect in ((0, 0), (0.9, 0), (0, 1.2), (0.9, 1.2)):
        outcomes = []
        for _ in range(n_sets):
            y = slow(memory) > stats.norm.isf(0.25)
            features = slow(memory, n_features)
            features[:, 0] += effect * y
            model = MeanDifference(features)
            result = evaluate(model, X, y, cv=folds)
            # The true AUC of each fold's linear model follows from its weights.
            weights = [model.fit(X.iloc[train], y[train]).weights_ for train, _ in folds]
            true = np.mean([stats.norm.cdf(effect * w[0] / np.sqrt(2 * w @ w)) for w in weights])
            p = result.probability
            plain = stats.mannwhitneyu(p[y], p[~y], alternative="greater").pvalue
            covered = result.interval[0] <= true <= result.interval[1]
            outcomes.append((result.p_value <= 0.05, plain <= 0.05, covered, true))
        ours, plain, covered, true = np.mean(outcomes, axis=0)
        print(
            f"memory {memory}, true AUC {true:.2f}: p <= 0.05 in {ours:.1%} (Mann-Whitney "
            f"{plain:.1%}), interval covers in {covered:.1%}"
        )


def latency():
    X = simulate.free_viewing(120, channels=64, sfreq=500).fixations.iloc[5:-5]
    epocher = FixationEpocher(0, 0.8, None, 0.5, 16, 60, phase="causal", order=2)
    peer = make_pipeline(epocher, baseline("erp").peers(64)["xDAWN + tangent space"])
    rows, times = [X.iloc[[row]] for row in range(200)], {}
    for name, model in {"default": make_decoder(), "epochs + xDAWN + tangent": peer}.items():
        model.fit(X, X["target"]).predict_proba(rows[0])
        start = time.process_time()
        for row in rows:
            model.predict_proba(row)
        times[name] = (time.process_time() - start) / len(rows)
        print(f"{name}: {times[name] * 1e3:.1f} ms a row")
    print(f"ratio {np.divide(*times.values()):.2f}")


def main():
    warnings.simplefilter("ignore", FRPWarning)
    mne.set_log_level("ERROR")
    parts = {part.__name__: part for part in (p300, overlap, blind, drive, errors, latency)}
    for name in sys.argv[1:] or parts:
        print(f"\n{name}")
        parts[name]()


if __name__ == "__main__":
    main()
