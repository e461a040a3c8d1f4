"""Electrodes, and what dipoles in the brain and the eyes look like from them."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral

import mne
import numpy as np
from numpy.typing import ArrayLike

from ..core._errors import FRPError
from ..core._montage import add_standard_montage, positions

# In this order, every count from a few channels up covers the whole scalp.
_CAP = """
    Oz Pz Cz Fz Fp1 Fp2 O1 O2 F7 F8 C3 C4 P3 P4 PO7 PO8
    F3 F4 T7 T8 P7 P8 POz CPz FC1 FC2 CP1 CP2 FC5 FC6 CP5 CP6
    PO3 PO4 Fpz FCz AF7 AF8 AF3 AF4 P1 P2 C1 C2 F1 F2 AFz Iz
    P5 P6 C5 C6 F5 F6 CP3 CP4 FC3 FC4 FT7 FT8 TP7 TP8 P9 P10
"""
# Metres in MNE's head frame: x to the right ear, y to the nose, z up.
_EOG = {
    "EOG_left": (-0.066, 0.088, -0.002),
    "EOG_right": (0.066, 0.088, -0.002),
    "EOG_above": (-0.032, 0.120, 0.019),
    "EOG_below": (-0.032, 0.114, -0.034),
}
_EYES = np.array([(-0.032, 0.092, -0.002), (0.032, 0.092, -0.002)])
_CENTRE = np.array([0.0, 0.015, 0.045])
_HEOG_VOLTS_PER_DEGREE = 16e-6
_BLINK_VOLTS = 180e-6
_SPIKE_VOLTS = 20e-6
_CORTICAL_DIPOLES = 300


class Head:
    """One person's electrodes: the EEG channels, then any EOG channels.

    Potentials are those of dipoles in an unbounded conductor, against a distant reference.
    """

    def __init__(self, channels: int | Sequence[str], eog: bool, subject: int) -> None:
        self.eeg_names = _channel_names(channels)
        self.eog_names = list(_EOG) if eog else []
        eog_places = [_EOG[name] for name in self.eog_names]
        self.electrodes = np.array([*_locate(self.eeg_names), *eog_places])
        self.subject = subject
        self._cap = dict(zip(_CAP.split(), _locate(_CAP.split()), strict=True))

    def info(self, sfreq: float) -> mne.Info:
        """Describe the channels to MNE, with their positions."""
        types = ["eeg"] * len(self.eeg_names) + ["eog"] * len(self.eog_names)
        info = mne.create_info(self.eeg_names + self.eog_names, sfreq, types)
        add_standard_montage(info)
        info["description"] = "Simulated by sklearn-frp"  # reports label their figures by it
        return info

    def cortical(self, *sites: str, depth: float = 0.4) -> np.ndarray:
        """Give the pattern, shape (channels,), of radial dipoles under these electrodes.

        It is 1 at the first site. `depth` is a share of the head's radius.
        """
        scalp = np.array([self._cap[site] for site in sites])
        outward = scalp - _CENTRE
        rng = np.random.default_rng([self.subject, *"".join(sites).encode()])
        places = scalp - depth * outward + rng.normal(0, 0.003, scalp.shape)
        moments = outward + rng.normal(0, 0.008, scalp.shape)
        return _field(self.electrodes, places, moments) / _field(scalp[:1], places, moments)

    def ocular(self) -> np.ndarray:
        """Give the volts, shape (channels, 4), of the eyes' four sources.

        These are a degree to the right, a degree up, a blink and a spike potential.
        """
        canthi = np.array([_EOG["EOG_right"], _EOG["EOG_left"]])
        per_degree = _HEOG_VOLTS_PER_DEGREE / -np.diff(_field(canthi, _EYES, (1, 0, 0)))
        # The lid carries the cornea's positive charge to the forehead.
        lid = (_EYES + np.array([0, 0.006, 0]), (0, 0.1, 1))
        # The eye muscles lie behind the eyes, and turn the face negative.
        muscles = (_EYES - (0, 0.02, 0), (0, -1, 0.2))
        blink = _BLINK_VOLTS / _field([self._cap["Fp1"]], *lid)
        spike = -_SPIKE_VOLTS / _field([_EOG["EOG_below"]], *muscles)
        return np.column_stack(
            [
                per_degree * _field(self.electrodes, _EYES, (1, 0, 0)),
                per_degree * _field(self.electrodes, _EYES, (0, 0, 1)),
                blink * _field(self.electrodes, *lid),
                spike * _field(self.electrodes, *muscles),
            ]
        )

    def background_mixing(self) -> np.ndarray:
        """Give the full-rank matrix that mixes independent noises as the cortex would."""
        rng = np.random.default_rng(self.subject)
        directions = rng.normal(size=(_CORTICAL_DIPOLES, 3))
        directions[:, 2] = np.abs(directions[:, 2]) - 0.2
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        places = _CENTRE + directions * (0.044, 0.056, 0.048)
        moments = directions + rng.normal(0, 0.4, directions.shape)
        gains = _lead_field(self.electrodes, places, moments)
        gains /= np.linalg.norm(gains, axis=1, keepdims=True)
        gains[len(self.eeg_names) :] *= 0.5  # the face is far from the brain
        return np.linalg.cholesky(0.95 * gains @ gains.T + 0.05 * np.eye(len(gains)))


def _lead_field(electrodes: ArrayLike, places: np.ndarray, moments: ArrayLike) -> np.ndarray:
    rays = np.asarray(electrodes)[:, None] - places
    return (rays * moments).sum(axis=-1) / np.linalg.norm(rays, axis=-1) ** 3


def _field(electrodes: ArrayLike, places: np.ndarray, moments: ArrayLike) -> np.ndarray:
    return _lead_field(electrodes, places, moments).sum(axis=1)


def _channel_names(channels: int | Sequence[str]) -> list[str]:
    cap = _CAP.split()
    if isinstance(channels, Integral) and 1 <= int(channels) <= len(cap):
        return cap[: int(channels)]
    names = list(channels) if np.ndim(channels) == 1 else []  # type: ignore[arg-type]
    if not names or len(set(names)) < len(names):
        raise FRPError(
            f"channels must be a count from 1 to {len(cap)} or a list of distinct 10-05 names; "
            f"got {channels!r}."
        )
    return [str(name) for name in names]


def _locate(names: list[str]) -> np.ndarray:
    info = mne.create_info(names, 1.0, "eeg")
    add_standard_montage(info)
    placed = positions(info)
    if unknown := [name for name in names if name not in placed]:
        raise FRPError(
            f"The simulator cannot place the channels {unknown}. Use names of the 10-05 system; "
            "in a background, rename the others, drop them, or set their type."
        )
    return np.array([placed[name] for name in names])
