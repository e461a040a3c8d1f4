import json

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import sklearn_frp as frp
from tests.helpers import shared
from tests.test_docs import commands


def table(path):
    return pd.read_csv(path, sep="\t")


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_the_manuals_model_finds_the_targets_of_another_drive(
    frp_command, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for seed, prefix in enumerate(("", "other-")):
        drive = frp.simulate.driving(2, 4, channels=16, noise=5e-6, random_state=seed)
        for kind, path in drive.write(str(seed)).items():
            path.rename(prefix + kind + path.suffix)
    train, predict = commands("docs/models.md", "frp")
    assert frp_command(*train, "--task", "dwells", "--decoder", "default") == 0
    assert frp_command(*predict, "--areas", "other-areas.csv") == 0
    assert "that of the training is assumed" in capsys.readouterr().err
    rows = table("predictions/predictions.tsv").query("usable")
    assert roc_auc_score(rows["target"], rows["probability"]) > 0.8


def test_real_flashes_need_no_gaze(frp_command, tmp_path):
    eeg = next(shared("data/p300").glob("bi2012*"))
    options = ("--target", "target", "--decoder", "plr-dwell,default")
    assert frp_command("train", eeg, *options, "--out", tmp_path) == 0
    assert summary(tmp_path)["decoder"] == "default"
    held_out = table(tmp_path / "held-out.tsv").dropna(subset="probability_default")
    pooled = roc_auc_score(held_out["label"] == "target", held_out["probability_default"])
    assert summary(tmp_path)["auc"] == pytest.approx(pooled, abs=0.03)
    assert pooled > 0.85


def test_windows_become_selections(frp_command, tmp_path):
    simulation = frp.simulate.monitoring(60, channels=8, noise=2e-6)
    files = simulation.write(tmp_path)
    inputs = (files["eeg"], files["gaze"], "--areas", files["areas"], "--out", tmp_path)
    assert frp_command("train", *inputs, "--target", "target", "--decoder", "selection-svm") == 0
    assert "Tolerance" in (tmp_path / "report.html").read_text("utf-8")
    assert frp_command("predict", tmp_path / "model.frp", *inputs) == 0
    letters = simulation.events.query("target")
    found = pd.merge_asof(letters, table(tmp_path / "selections.tsv"), "onset", direction="nearest")
    assert (found["area_x"] == found["area_y"]).mean() > 0.8


def test_pursuit_triggers_are_gated(frp_command, tmp_path):
    files = frp.simulate.pursuit_selection(150, noise=3e-6).write(tmp_path)
    options = ("--target", "trigger/intended", "--decoder", "pursuit-linear", "--out", tmp_path)
    inputs = (files["eeg"], files["gaze"], "--areas", files["areas"], "--tracker-delay", 0.14)
    assert frp_command("train", *inputs, *options) == 0
    assert summary(tmp_path)["auc"] > 0.7
    assert "Idle looks let through" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "Say what a target is"),
        (("--target", "Target"), "labels include"),
        (("--decoder", "x"), "'default'"),
    ],
)
def test_what_is_missing_is_named(frp_command, tmp_path, capsys, options, message):
    eeg = frp.simulate.monitoring(20, channels=4).write(tmp_path)["eeg"]
    assert frp_command("train", eeg, *options, "--out", tmp_path / "out") == 1
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
