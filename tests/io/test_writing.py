import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sklearn_frp as frp
from sklearn_frp.io._writing import staged, write_json, write_table


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def write(folder, text, names=("a.out", "b.out"), overwrite=True, error=None):
    with staged(folder, ["*.out"], overwrite=overwrite) as scratch:
        for name in names:
            (scratch / name).write_text(text)
        if error:
            raise error


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=x": ["=1+1", "@a", "a\tb", None], "volts": [-1.5e-6, 1, 2, np.nan]})
    write_table(table, tmp_path / "table.tsv")
    read = pd.read_csv(tmp_path / "table.tsv", sep="\t")
    assert read["'=x"].tolist()[:3] == ["'=1+1", "'@a", "a\tb"]
    assert read["volts"][0] == -1.5e-6


def test_json_has_no_nan(tmp_path):
    write_json({"a": np.array([1, np.nan]), "b": np.True_, "c": -np.inf}, tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text()) == {"a": [1, None], "b": True, "c": None}


def test_results_are_replaced_only_when_asked_and_other_files_never(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    write(tmp_path, "old", overwrite=False)
    with pytest.raises(frp.FRPError, match="--overwrite"):
        write(tmp_path, "new", overwrite=False)
    write(tmp_path, "new", ["a.out"])
    assert contents(tmp_path) == {"mine.txt": "mine", "a.out": "new"}


def test_a_failed_run_leaves_things_as_they_were(tmp_path):
    write(tmp_path, "old")
    for folder in (tmp_path, tmp_path / "deep" / "er"):
        with pytest.raises(KeyboardInterrupt):
            write(folder, "new", error=KeyboardInterrupt)
    assert contents(tmp_path) == {"a.out": "old", "b.out": "old"}


def test_a_locked_file_leaves_all_earlier_results(tmp_path, monkeypatch):
    write(tmp_path, "old")
    rename = Path.rename

    def locked(path, target):
        if path == tmp_path / "b.out":
            raise PermissionError(13, "in use")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(frp.FRPError, match=r"b\.out: in use"):
        write(tmp_path, "new")
    assert contents(tmp_path) == {"a.out": "old", "b.out": "old"}


def test_a_unix_time_keeps_its_microseconds(tmp_path):
    write_table(pd.DataFrame({"time": [1700000000.123456, 2e4, np.inf]}), tmp_path / "a.tsv")
    assert contents(tmp_path)["a.tsv"].split() == ["time", "1700000000.123456", "20000", "inf"]
