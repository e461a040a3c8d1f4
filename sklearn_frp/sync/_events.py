"""Choose among the ways to pair events, and make the clock."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..core import Clock, Gaze, Recording, SyncError
from ._cover import cover, to_clock
from ._pairing import Pairing, Trains

# The short words must not be found in a stimulus called airport, bottle or supermarket.
_HARDWARE = re.compile(r"input|parallel|(?<![a-z])(ttl|lpt|port(?!r))", re.IGNORECASE)
_MEANT_FOR_SYNC = re.compile(
    r"trig|sync|pulse|marker|flash|diode|photocell|sensor|mykeyword|(?<![a-z])(mark|light)(?![a-z])",
    re.IGNORECASE,
)

Cue = Callable[[], Clock | None]


@dataclass(frozen=True)
class Candidate:
    """Events on each side that may be the same.

    `alike` says that their labels are the same words.
    """

    trains: Trains
    gaze_name: str
    eeg_name: str
    alike: bool = False

    @property
    def trust(self) -> int:
        """A port's own record is better than a message, and one sent for alignment than others."""
        if _HARDWARE.search(self.gaze_name):
            return 2
        return int(self.alike or bool(_MEANT_FOR_SYNC.search(self.gaze_name)))


def align_events(
    recording: Recording, gaze: Gaze, candidates: Sequence[Candidate], cue: Cue, method: str
) -> Clock | None:
    """Make the clock from the best candidate; None if none matches.

    `cue` gives a rough clock. It is asked only if events match at several offsets.
    """
    found: list[tuple[Candidate, Pairing, Clock | None]] = []
    ambiguous = False
    for candidate in candidates:
        pairing = candidate.trains.pair(trust_few=method == "triggers" and candidate.trust > 0)
        rough = cue() if pairing.ambiguous else None
        if rough and (cued := candidate.trains.pair_near(rough)).count > pairing.count:
            found.append((candidate, cued, rough))
        elif pairing.lines:
            found.append((candidate, pairing, None))
        ambiguous |= pairing.ambiguous and not rough
    if not found and ambiguous:
        raise SyncError(
            "The events are evenly spaced, so they fix the offset only up to their period, and "
            "nothing else tells which is which. Give a rough clock as prior, right to a quarter "
            "of the period, or send one trigger with a code of its own."
        )
    if not found:
        return None

    most = max(pairing.count for _, pairing, _ in found)
    candidate, pairing, rough = min(
        (entry for entry in found if entry[1].count >= (0.2 if entry[0].trust else 0.8) * most),
        key=lambda entry: (-entry[0].trust, _shift(*entry[1:]) // 0.02, -entry[1].count),
    )
    residuals = np.concatenate([line.residuals for line in pairing.lines])
    notes = [
        f"{pairing.count} events in the tracker's {candidate.gaze_name} match the EEG's "
        f"{candidate.eeg_name}, with a scatter of {1e3 * residuals.std():.1f} ms."
        if pairing.count > 1
        else f"One of the tracker's {candidate.gaze_name} matches the EEG's {candidate.eeg_name}."
    ]
    if rough:
        notes.append(f"They are evenly spaced: the {rough.method} clock told which is which.")
    refuted = [candidate.trains.refuted(line, pairing.lines) for line in pairing.lines]
    return to_clock(
        cover(pairing.lines, recording, gaze, refuted),
        recording,
        gaze,
        method=method,
        bias=candidate.trains.resolution / 2,  # a device may round a time up or down
        notes=notes,
        evidence={"matched": pairing.count, "cue": rough.method if rough else None},
    )


def _shift(pairing: Pairing, rough: Clock | None) -> float:
    """Give the seconds by which a pairing departs from its cue."""
    if rough is None:
        return 0.0
    points = pairing.lines[0].points
    return abs(np.nanmedian(points["eeg"] - rough.to_eeg(points["gaze"], points["segment"])))
