"""Time and memory for an hour of simulated EEG, and how hard its targets are to decode."""

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score

from sklearn_frp import simulate
from tests.benchmarks.measuring import peak_bytes, timed

HOUR = {"duration": 3600, "sfreq": 500, "channels": 64, "gaze_sfreq": 1000}


def cost():
    seconds, shape = timed(lambda: simulate.free_viewing(**HOUR).raw._data.shape)
    peer, size = timed(lambda: np.random.default_rng(0).normal(size=shape).nbytes)
    print(f"an hour: {seconds:.0f} s, {seconds / peer:.1f} times NumPy's white noise of that size")
    peak = peak_bytes(lambda: simulate.free_viewing(**HOUR))
    print(f"peak memory: {peak / size:.2f} times the EEG's size")


def auc(sim, onsets, labels, window):
    """Shrinkage LDA on 1-10 Hz EEG every 60 ms, in five folds, with no cleaning."""
    eeg = sim.raw.copy().filter(1, 10, verbose="error").get_data("eeg", units="uV")
    times = onsets.to_numpy()[:, None] + np.arange(*window, 0.06)
    epochs = eeg[:, np.rint(times * sim.raw.info["sfreq"]).astype(int)]
    features = epochs.swapaxes(0, 1).reshape(len(onsets), -1)
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    return cross_val_score(lda, features, labels, scoring="roc_auc").mean()


def difficulty():
    for name, sim in {
        "free_viewing": simulate.free_viewing(600),
        "free_viewing, no response": simulate.free_viewing(
            600, target_amplitude=0, key_amplitude=0
        ),
    }.items():
        print(f"{name}: {auc(sim, sim.fixations['onset'], sim.fixations['target'], (0, 0.8)):.2f}")
    for name, sim in {
        "driving": simulate.driving(3, 15),
        "monitoring": simulate.monitoring(600),
    }.items():
        print(f"{name}: {auc(sim, sim.events['onset'], sim.events['target'], (0, 0.8)):.2f}")
    sim = simulate.pursuit_selection(600)
    print(f"pursuit: {auc(sim, sim.events['trigger'], sim.events['intended'], (-0.4, 0)):.2f}")


def main():
    difficulty()
    cost()


if __name__ == "__main__":
    main()
