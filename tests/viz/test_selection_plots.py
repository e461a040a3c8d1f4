import numpy as np
import pytest

from sklearn_frp import FRPError, Recording
from sklearn_frp.eeg import sliding_windows
from sklearn_frp.viz import plot_confidence, plot_gaps
from tests.helpers import noise_raw

Y = np.array([0, 0, 0, 0, 1, 1, 1, 1])
PROBABILITY = np.array([0.1, 0.61, 0.1, 0.1, 0.99, 0.44, 0.99, 0.99])


def test_gaps_are_marked_where_they_are():
    X = sliding_windows(Recording(noise_raw(8)), 1, 1)
    figure = plot_gaps(X, Y, {"$vm$": PROBABILITY})
    figure.draw_without_rendering()
    marked = {line.get_label(): list(line.get_xdata()) for line in figure.axes[0].lines}
    assert marked == {"non-target gap": [1, 4], "target gap": [5]}


def test_confidence_is_split_by_prediction_and_outcome():
    figure = plot_confidence(Y, {"SVM": PROBABILITY})
    right, wrong = (patch.get_data() for patch in figure.axes[1].patches)
    assert figure.axes[1].get_title() == "SVM predicts target"
    assert right.edges[right.values.argmax()] == pytest.approx(0.975)
    assert wrong.edges[wrong.values.argmax()] == pytest.approx(0.6)
    with pytest.raises(FRPError, match="name the models"):
        plot_confidence(Y, PROBABILITY)
