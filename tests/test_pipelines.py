"""Our steps inside scikit-learn's and pyRiemann's machinery."""

import numpy as np
import pandas as pd
import pytest
from joblib.externals.loky import get_reusable_executor
from numpy.testing import assert_allclose
from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.compose import make_column_transformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline, make_union

import sklearn_frp as frp

pytestmark = pytest.mark.filterwarnings("ignore:.*rows are unusable")


@pytest.fixture(scope="module")
def X():
    people = [
        frp.simulate.free_viewing(60, channels=16, noise=1.5e-6, eye_artefacts=0, random_state=seed)
        for seed in (0, 1)
    ]
    X = pd.concat([person.fixations for person in people], ignore_index=True)
    X.loc[0, "onset"] = 0.0  # an unusable row must not stop a fold
    yield X
    get_reusable_executor().shutdown()


def peaks():
    return make_pipeline(frp.FixationEpocher(), frp.MLRdPeak(), LinearDiscriminantAnalysis())


def riemann():
    steps = XdawnCovariances(2, estimator="oas"), TangentSpace(), LogisticRegression()
    return make_pipeline(frp.FixationEpocher(sfreq=50), *steps)


@pytest.mark.parametrize(("make", "column"), [(peaks, "lambda_amplitude"), (riemann, "target")])
def test_two_workers_score_as_one_does(X, make, column):
    y = X[column] > X[column].median()
    options = {"scoring": "roc_auc", "cv": 3, "error_score": "raise"}
    alone = cross_val_score(make(), X, y, **options)
    assert alone.mean() > 0.75
    assert_allclose(cross_val_score(make(), X, y, n_jobs=2, **options), alone)
    search = GridSearchCV(make(), {"fixationepocher__h_freq": [10, 15]}, n_jobs=2, **options)
    assert search.fit(X, y).cv_results_["mean_test_score"][0] == pytest.approx(alone.mean())


def test_recordings_serve_as_groups(X):
    folds = {"groups": X["recording"], "cv": LeaveOneGroupOut(), "scoring": "roc_auc"}
    scores = cross_val_score(riemann(), X, X["target"], **folds)
    assert len(scores) == 2
    assert scores.min() > 0.7


def test_eeg_features_join_the_tables_own_columns(X):
    features = make_column_transformer(
        (make_pipeline(frp.FixationEpocher(), frp.MLRdPeak()), ["onset", "duration", "recording"]),
        ("passthrough", ["duration"]),
        verbose_feature_names_out=False,
    )
    table = features.set_output(transform="pandas").fit_transform(X[5:50])
    assert list(table) == ["amplitude", "latency", "width", "duration"]
    assert np.array_equal(table.index, X.index[5:50])


def test_a_union_with_pandas_output_keeps_mecs_scores_beside_their_own_rows(X):
    rows = X[5:25].reset_index(drop=True)[::-1]
    mec = make_pipeline(frp.FixationEpocher(0, 1, None, None, None), frp.MEC((13, 17)))
    union = make_union(mec, frp.RelBandPower(window=2))
    plain = union.fit_transform(rows)
    table = union.set_output(transform="pandas").fit_transform(rows)
    assert table.index.equals(rows.index)
    assert_allclose(table, plain)
