"""Epoching against MNE, and its cost inside cross-validation."""

import mne
import numpy as np
from mne.decoding import Vectorizer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline

import sklearn_frp as frp
from tests.benchmarks.measuring import timed
from tests.benchmarks.overlap import SFREQ, session
from tests.helpers import table


def against_mne(raw, onsets):
    events = np.c_[np.round(onsets * SFREQ), np.zeros(len(onsets)), np.ones(len(onsets))].astype(
        int
    )
    ratios = []
    for _ in range(7):
        # Each side gets a loaded copy of its own beforehand, and nothing is cached.
        copy, X = raw.copy(), table(frp.Recording(raw), onsets)

        def peer(copy=copy):
            copy.filter(1, 10, method="iir")
            return mne.Epochs(copy, events, tmin=-0.1, tmax=0.9, decim=10, baseline=None).get_data()

        theirs, expected = timed(peer)
        epocher = frp.FixationEpocher(baseline=None, sfreq=50)
        ours, epochs = timed(lambda X=X, epocher=epocher: epocher.fit_transform(X))
        ratios.append(theirs / ours)
    error = np.linalg.norm(epochs[20:-20] - expected[20:-20]) / np.linalg.norm(expected[20:-20])
    assert error < 0.01
    low, ratio, high = np.quantile(ratios[1:], [0, 0.5, 1])  # the first run loads compiled code
    print(
        f"Filter and epoch: {ours:.2f} s, MNE {theirs:.2f} s: {ratio:.1f}× ({low:.1f} to "
        f"{high:.1f}); error {error:.0e}"
    )


def cross_validation(raw, onsets, y):
    def score(data, *steps):
        model = make_pipeline(*steps, Vectorizer(), LinearDiscriminantAnalysis("lsqr", 0.5))
        return cross_val_score(model, data, y, cv=KFold(10), scoring="roc_auc")

    for sfreq in (20, 25):  # at 50 Hz, LDA alone takes minutes and hides the epoching
        epocher = frp.FixationEpocher(sfreq=sfreq)
        ready = np.asarray(epocher.fit_transform(table(frp.Recording(raw), onsets)))
        X = table(frp.Recording(raw), onsets)
        ours, scores = timed(lambda X=X, epocher=epocher: score(X, epocher))
        theirs, expected = timed(lambda ready=ready: score(ready))
        np.testing.assert_allclose(scores, expected, atol=1e-4)
        print(
            f"Ten folds of epoching at {sfreq} Hz and LDA: {ours:.1f} s, on ready arrays "
            f"{theirs:.1f} s: {ours / theirs:.2f}× the time"
        )


def main():
    mne.set_log_level("error")
    raw, onsets, columns = session(20)
    against_mne(raw, onsets)
    cross_validation(raw, onsets, columns["target"])


if __name__ == "__main__":
    main()
