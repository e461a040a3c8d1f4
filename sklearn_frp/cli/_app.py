"""The list of commands."""

from typing import Annotated

import typer

from .. import __version__
from ._analyze import analyze
from ._console import new_app, run
from ._demo import demo
from ._inspect import inspect
from ._options import with_flags
from ._predict import predict
from ._study import study
from ._train import train

app = new_app("EEG with eye tracking: from files to fixation-related potentials and decoders.")
for command in (demo, inspect, analyze, study, train, predict):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    if version:
        typer.echo(f"sklearn-frp {__version__}")
        raise typer.Exit


def main() -> None:
    """Run the command line."""
    run(app, "frp", with_flags)
