"""Scenarios for an amplifier and a tracker, and the one that shows every box."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from .._catalogue import BOXES
from .._description import SIGNAL
from . import _native as native
from ._scenario import HERE, Node, Scenario, Source

_SCREEN: dict[str, Any] = {"width_px": 1920, "height_px": 1080}
_MODEL = f"{HERE}/decoder.frp"
_ADVICE = "\nStart the Acquisition Server and the tracker first. Set the screen in our boxes."


def live_scenarios(version: int, folder: Path) -> dict[str, Scenario]:
    """Give the scenarios by name, for a major version of OpenViBE."""
    makers = {
        "monitor": _monitor,
        "record": _record,
        "train": _train,
        "online": _online,
        "hybrid": _hybrid,
    }
    return {name: make(version) for name, make in makers.items()} | {"boxes": _palette(folder)}


def _with_sources(comment: str, version: int) -> tuple[Scenario, Node, dict[str, Source]]:
    """Start a scenario; give also its Acquisition client, and the links for EEG and gaze."""
    scenario = Scenario(comment + _ADVICE)
    client = scenario.add(native.ACQUISITION[version], (1, 0))
    gaze = scenario.add(BOXES["lsl_gaze"], (2, 1), {"EEG": client["Signal"]}, **_SCREEN)
    return scenario, client, {"EEG": client["Signal"], "Gaze": gaze["Gaze"]}


def _monitor(version: int) -> Scenario:
    scenario, _, signals = _with_sources("Shows EEG and gaze, with fixation onsets.", version)
    fixations = scenario.add(BOXES["fixations"], (1.5, 2), {"Gaze": signals["Gaze"]}, **_SCREEN)
    for column, name in ((0.5, "EEG"), (2.5, "Gaze")):
        links = {"Data": signals[name], "Stimulations": fixations["Onsets"]}
        scenario.add(native.SIGNAL_DISPLAY, (column, 3), links, f"{name} display")
    return scenario


def _record(version: int) -> Scenario:
    scenario, client, signals = _with_sources("Records to two CSV files, by date.", version)
    _add_writers(scenario, client, signals)
    return scenario


def _add_writers(scenario: Scenario, client: Node, signals: dict[str, Source]) -> None:
    for column, name in ((0, "EEG"), (2, "Gaze")):
        links = {"Data": signals[name], "Stimulations": client["Stimulations"]}
        file = f"{HERE}/recordings/$core{{date}}-$core{{time}}-{name.lower()}.csv"
        scenario.add(native.csv_writer(SIGNAL), (column, 2), links, f"Write {name}", file=file)


def _train(version: int) -> Scenario:
    scenario, client, signals = _with_sources(
        "Send Target during each fixation on a target, and Train at the end. Saves decoder.frp.",
        version,
    )
    # A fit that fails must not cost the session.
    _add_writers(scenario, client, signals)
    links = signals | {"Stimulations": client["Stimulations"]}
    trainer = scenario.add(BOXES["trainer"], (1, 2), links, model=_MODEL, **_SCREEN)
    scenario.add(
        native.PLAYER_CONTROLLER,
        (1, 3),
        {"Stimulations": trainer["Completed"]},
        code="OVTK_StimulationId_TrainCompleted",
    )
    return scenario


def _online(version: int) -> Scenario:
    scenario, _, signals = _with_sources("Judges each fixation with decoder.frp.", version)
    processor = scenario.add(BOXES["processor"], (1, 2), signals, model=_MODEL)
    scenario.add(native.MATRIX_DISPLAY, (0.5, 3), {"Matrix": processor["Results"]})
    scenario.add(native.LISTENER, (1.5, 3), {"Stimulations": processor["Decisions"]})
    return scenario


def _hybrid(version: int) -> Scenario:
    scenario, _, signals = _with_sources(
        "Commands from four flickering arrows, which your own program shows.", version
    )
    hybrid = scenario.add(BOXES["hybrid"], (1, 2), signals, **_SCREEN)
    scenario.add(native.LISTENER, (0.5, 3), {"Stimulations": hybrid["Commands"]})
    scenario.add(native.MATRIX_DISPLAY, (1.5, 3), {"Matrix": hybrid["Steps"]})
    return scenario


def _palette(folder: Path) -> Scenario:
    # A copied box must find its script from any scenario's folder.
    scripts = re.sub(r"([${}\\])", r"\\\1", (folder.resolve() / "scripts").as_posix())
    scenario = Scenario("Copy boxes from here into your own scenario. Do not play it.", scripts)
    for index, box in enumerate(BOXES.values()):
        scenario.add(box, (index % 4, index // 4))
    return scenario
