"""Write results: tables that are safe in a spreadsheet, strict JSON, and all or nothing."""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

from .. import __version__
from ..core import FRPError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LIBRARIES = ("mne", "numba", "numpy", "pandas", "pyriemann", "scikit-learn", "scipy")


def versions() -> dict[str, str]:
    """Name the versions that a result rests on."""
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"sklearn-frp": __version__, "python": python_version(), **libraries}


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Save a table as TSV. Text that a spreadsheet would run gets an apostrophe in front."""
    texts = table.select_dtypes(exclude=["number", "bool"])
    table = table.assign(**{name: texts[name].astype(object).map(_as_text) for name in texts})
    table.rename(columns=_as_text).to_csv(
        path, sep="\t", index=False, float_format=_digits, encoding="utf-8", lineterminator="\n"
    )


def write_json(content: Mapping[str, Any], path: Path) -> None:
    """Save nested values as JSON that any parser takes: what is not finite becomes null."""
    text = json.dumps(plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def plain(value: Any) -> Any:
    """Reduce arrays, tables and paths to JSON's types."""
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not np.isfinite(value)):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)


@contextmanager
def staged(folder: Path, owned: Sequence[str], *, overwrite: bool) -> Iterator[Path]:
    """Give a scratch folder, whose contents move into `folder` only if the block succeeds.

    Parameters
    ----------
    folder : Path
        Where the results belong. Other files in it are left alone.
    owned : sequence of str
        Glob patterns for all that such a run may write. What an earlier run left of them is
        removed, so that old and new results never stand side by side.
    overwrite : bool
        Whether earlier results may be replaced.
    """
    _earlier_results(folder, owned, overwrite)
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    scratch = folder / f".unfinished-{uuid.uuid4().hex[:8]}"
    try:
        try:
            (scratch / "new").mkdir(parents=True)
        except OSError as error:
            raise FRPError(
                f"Cannot write to {folder}: {error.strerror}. Choose another folder."
            ) from error
        yield scratch / "new"
        moves = [(old, scratch / old.name) for old in _earlier_results(folder, owned, overwrite)]
        _move_all(moves + [(new, folder / new.name) for new in (scratch / "new").iterdir()])
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        for path in new_folders:
            if path.is_dir() and not any(path.iterdir()):
                path.rmdir()


def _earlier_results(folder: Path, owned: Sequence[str], overwrite: bool) -> list[Path]:
    if folder.exists() and not folder.is_dir():
        raise FRPError(f"{folder} is a file. Name a folder for the results.")
    earlier = sorted({path for pattern in owned for path in folder.glob(pattern)})
    if earlier and not overwrite:
        raise FRPError(
            f"{folder} already holds results ({earlier[0].name}). "
            "Choose another folder, or pass --overwrite to replace them."
        )
    return earlier


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException as error:
        for source, target in reversed(done):
            target.rename(source)
        if isinstance(error, OSError):  # Windows locks a file that a spreadsheet has open
            raise FRPError(
                f"Cannot replace {os.fspath(moves[len(done)][0])}: {error.strerror}. "
                "Close any program that has it open, and run again."
            ) from error
        raise


def _digits(number: float) -> str:
    """Give ten digits, and more where those would cut microseconds off a time."""
    return f"{number:.10g}" if abs(number) < 1e4 else str(round(number, 6)).removesuffix(".0")


def _as_text(cell: Any) -> Any:
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )
