"""What all commands share, above all on Windows."""

import io
import os
import subprocess
import sys

import pytest
import typer

from sklearn_frp.cli._console import new_app, run


@pytest.fixture
def echo(monkeypatch):
    """Run a command that prints its argument, and give the bytes that it wrote."""
    app = new_app("")

    @app.command()
    def show(text: str):
        typer.echo(text)

    def echoed(text, encoding="utf-8", system=os.name):
        output = io.TextIOWrapper(io.BytesIO(), encoding)
        with monkeypatch.context() as patch:
            patch.setattr("signal.signal", lambda *_: None)
            patch.setattr(sys, "argv", ["echo", text])
            patch.setattr(sys, "stdout", output)
            patch.setattr(os, "name", system)
            with pytest.raises(SystemExit):
                run(app, "echo")
        return output.buffer.getvalue().strip()

    return echoed


@pytest.mark.parametrize(
    ("encoding", "written"),
    [("cp1252", b"-5 \xb5V \xd7 \\u0141"), ("cp866", b"-5 uV x \\u0141")],
)
def test_a_code_page_loses_no_sign_unit_or_name(echo, encoding, written):
    assert echo("−5 µV × Ł", encoding) == written


def test_a_pattern_that_fits_a_file_stays_a_pattern_on_windows(echo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trials.csv").touch()
    assert echo("trial*", system="nt") == b"trial*"


def test_advice_in_python_comes_with_its_flag(frp_command, tmp_path, capsys):
    (tmp_path / "gaze.csv").write_text("time,a,b\n0,1,2\n0.1,1,2\n")
    assert frp_command("inspect", tmp_path / "gaze.csv") == 1
    assert "--gaze x=" in capsys.readouterr().err


def test_help_loads_nothing_heavy():
    code = "import sys, sklearn_frp.cli; print({'numpy', 'mne', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
