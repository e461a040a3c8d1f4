import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline

from sklearn_frp import FixationEpocher, FRPError, Recording, RelBandPower, Sphara
from sklearn_frp.decoding import CompetitionFusion, ToeplitzLDA, evaluate, target_probability
from tests.helpers import noise_raw, table

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_frp.FRPWarning")

Y = np.arange(50) % 2 == 0


@pytest.fixture(scope="module")
def X():
    """Fz lacks samples in the epochs of rows 19 and 20."""
    raw = noise_raw(53, 100)
    raw["Fz", 2020:2140] = np.nan
    return table(Recording(raw), np.arange(1.0, 51))


def epochs():
    return FixationEpocher(0, 0.5, None, None, None, picks=["Pz"])


def cleaned():
    return make_pipeline(Sphara(), epochs(), ToeplitzLDA())


WRAPPED = {
    "plain": lambda X: cleaned(),
    "nested": lambda X: make_pipeline(make_pipeline(Sphara()), epochs(), ToeplitzLDA()),
    "frozen": lambda X: make_pipeline(FrozenEstimator(Sphara().fit(X)), epochs(), ToeplitzLDA()),
    "calibrated": lambda X: CalibratedClassifierCV(cleaned(), cv=2),
    "fused": lambda X: CompetitionFusion(
        [("raw", make_pipeline(epochs(), ToeplitzLDA())), ("cleaned", cleaned())], cv=2
    ),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_a_gap_that_cleaning_spreads_is_found_in_any_wrapping(name, X):
    probability = target_probability(WRAPPED[name](X).fit(X, Y), X)
    assert np.flatnonzero(probability.isna()).tolist() == [19, 20]


def test_rows_without_band_power_get_no_probability_and_no_score(X):
    decoder = make_pipeline(RelBandPower(window=0.5), GaussianNB())
    assert evaluate(decoder, X, Y, cv=2).n_unusable == 2
    assert np.flatnonzero(target_probability(decoder.fit(X, Y), X).isna()).tolist() == [19, 20]


def test_score_takes_the_labels_that_fit_takes_and_needs_a_usable_row(X):
    decoder = cleaned().fit(X, Y.astype(object))
    assert decoder.score(X, Y.astype(object)) == decoder.score(X, Y)
    with pytest.raises(FRPError, match="None of the 2 rows"):
        decoder.score(X[19:21], Y[19:21])
