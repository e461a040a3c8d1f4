import json
import re

import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import sklearn_frp as frp
from sklearn_frp.analysis._analysis import analyze
from sklearn_frp.analysis._inputs import Inputs
from sklearn_frp.analysis._settings import Settings, read_settings
from sklearn_frp.analysis._verdict import verdict
from tests.browser import chromium
from tests.helpers import ROOT, shared
from tests.test_docs import commands

GEOMETRY = ("--screen", "1920x1080", "--screen-cm", "52.1x29.3", "--distance-cm", "69")
SCREEN = {"screen": "1920x1080", "screen_cm": "52.1x29.3", "distance_cm": 69}


def reading_files():
    return shared("data/reading/reading_raw.fif"), shared("data/reading/reading_gaze.csv")


def quietly(eeg, gaze, **settings):
    return analyze(Inputs(eeg, gaze), Settings(**SCREEN, **settings), lambda step: None)


@pytest.fixture(scope="module")
def reading(frp_command, tmp_path_factory):
    out = tmp_path_factory.mktemp("reading")
    assert frp_command("analyze", *reading_files(), *GEOMETRY, "--out", out) == 0
    return out


def test_real_reading_has_its_hidden_offset_and_lambda_wave(reading):
    summary = json.loads((reading / "summary.json").read_text("utf-8"))
    assert 3970 + summary["clock"]["offset"] == pytest.approx(8.284, abs=0.01)
    assert summary["clock"]["shift_from_files"] == pytest.approx(0.582, abs=0.01)
    wave = summary["lambda_wave"]
    assert (wave["found"], wave["channels"]) == (True, ["O1", "Oz", "O2"])
    assert wave["latency"] == pytest.approx(0.092, abs=0.01)
    assert [finding["status"] for finding in summary["verdict"]] == ["good"] * 3
    assert summary["versions"]["mne"] == mne.__version__
    assert read_settings(reading / "summary.json") == Settings(**SCREEN)


def test_the_table_and_mnes_files_agree(reading):
    table = pd.read_csv(reading / "fixations.tsv", sep="\t")
    epochs = mne.read_epochs(reading / "fixations-epo.fif")
    evoked = mne.read_evokeds(reading / "fixations-ave.fif", "all")
    assert_allclose(epochs.metadata["onset"], table.query("usable")["onset"], atol=1e-6)
    assert_allclose(epochs.average().data, evoked.data, atol=1e-11)
    assert table["p100_amplitude"].isna().tolist() == (~table["usable"]).tolist() != [False] * 118
    raw = mne.io.read_raw(reading_files()[0])
    raw.set_annotations(mne.read_annotations(reading / "fixations-annot.fif"))
    samples = mne.events_from_annotations(raw, {"fixation": 1})[0][:, 0] - raw.first_samp
    assert_allclose(samples / 500, table["onset"], atol=0.0011)


def test_the_page_shows_in_a_browser_and_loads_nothing(reading):
    with chromium() as browser:
        page, requests = browser.new_page(viewport={"width": 420, "height": 800}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((reading / "report.html").as_uri())
        assert "clocks are aligned" in page.inner_text(".finding >> nth=0")
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) >= 6
        assert min(widths) > 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 420
    assert [url for url in requests if not url.startswith("data:")] == [page.url]


def test_earlier_results_are_kept(reading, frp_command, capsys):
    before = (reading / "summary.json").stat().st_mtime_ns
    assert frp_command("analyze", *reading_files(), "--out", reading) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert (reading / "summary.json").stat().st_mtime_ns == before


def test_clocks_that_only_look_aligned_give_no_lambda_wave(tmp_path):
    eeg, gaze = reading_files()
    table = pd.read_csv(gaze)
    table["time"] -= mne.io.read_raw(eeg).first_time
    table.to_csv(tmp_path / "gaze.csv", index=False)
    clocks, _, wave = verdict(quietly(eeg, tmp_path / "gaze.csv", sync="shared"))
    assert (clocks.status, wave.status) == ("doubt", "bad")


def test_another_persons_gaze_is_an_error_and_leaves_nothing(frp_command, tmp_path, capsys):
    gaze = frp.simulate.free_viewing(40, channels=4).write(tmp_path)["gaze"]
    assert frp_command("analyze", reading_files()[0], gaze, "--out", tmp_path / "out") == 1
    assert "Error: Nothing aligns the gaze" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_unnamed_channels_are_searched_and_a_wrong_unit_is_noticed(tmp_path):
    simulation = frp.simulate.free_viewing(60, channels=8, eye_artefacts=0, clock_offset=0)
    paths = simulation.write(tmp_path)
    raw = mne.io.RawArray(1e6 * simulation.raw.get_data("eeg"), mne.create_info(8, 250, "eeg"))
    raw.save(paths["eeg"], overwrite=True)
    analysis = quietly(paths["eeg"], paths["gaze"], sync="shared")
    strongest = np.abs(simulation.responses["lambda"].waveform).max(axis=1).argmax()
    assert analysis.potential.wave.channels == [str(strongest)]
    assert verdict(analysis)[2].answer == "There may be a lambda wave"
    assert any("unit is probably wrong" in warning for warning in analysis.warnings)


def test_ica_messages_and_hostile_names_reach_the_report_as_text(frp_command, tmp_path):
    simulation = frp.simulate.free_viewing(60, channels=16)
    simulation.raw.annotations.rename({"scene/few/low": "scene/few/x"})
    labels = {
        label: label.replace("few", "=<b>$") for label in simulation.raw.annotations.description
    }
    simulation.raw.annotations.rename(labels)
    paths, out = simulation.write(tmp_path), tmp_path / "out"
    options = ("--cleaning", "ica", "--trial-start", "scene/{objects}/*", "--bads", "Cz")
    assert frp_command("analyze", paths["eeg"], paths["gaze"], *options, "--out", out) == 0
    html = (out / "report.html").read_text("utf-8")
    assert "Removed components" in html
    assert "By objects" in html
    assert "<b>" not in html
    assert set(pd.read_csv(out / "trials.tsv", sep="\t")["objects"]) == {"'=<b>$", "many"}


def test_the_manuals_commands_run(frp_command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    simulation = frp.simulate.free_viewing(30, channels=2, noise=3e-6)
    mne.export.export_raw("eeg.vhdr", simulation.raw, verbose="error")
    gaze = simulation.gaze.samples[["time", "x", "y", "pupil"]]
    gaze.to_csv("gaze.tsv", sep="\t", index=False)
    gaze = gaze.assign(time=(1e3 * gaze["time"]).round().astype(int))
    lines = gaze.round(1).to_csv(sep="\t", index=False, header=False, na_rep=".")
    start = f"START\t{gaze['time'][0]}\tLEFT\tSAMPLES\nSAMPLES\tGAZE\tLEFT\tRATE\t250.00\n"
    (tmp_path / "gaze.asc").write_text(f"** CONVERTED FROM gaze.edf\n{start}{lines}", newline="")
    inspect, analyze = commands("docs/analyze.md", "frp (?:inspect|analyze)")
    assert frp_command(*inspect) == 0
    assert "250.0 Hz" in capsys.readouterr().out
    for arguments in (analyze, *commands("README.md", "frp analyze")):
        assert frp_command(*arguments, "--overwrite") == 0
        assert "[ok] There is a lambda wave" in capsys.readouterr().out


def test_the_manuals_settings_file_is_read(tmp_path):
    page = (ROOT / "docs" / "analyze.md").read_text("utf-8")
    (tmp_path / "settings.toml").write_text(re.search("```toml\n(.*?)```", page, re.DOTALL)[1])
    assert read_settings(tmp_path / "settings.toml").gaze["columns"]["x"] == "GazeX"
