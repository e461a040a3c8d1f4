"""SciPy's ``sosfiltfilt`` with decimation, on many channels in step so that they vectorise."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numba import njit
from scipy import signal

from ..core._source import Source

_LANES = 16


def filter_both_ways(
    sections: np.ndarray,
    padding: int,
    source: Source,
    rows: Sequence[int],
    stored: np.ndarray,
    step: int,
) -> None:
    """Fill `stored` with every `step`-th filtered sample of a source's rows.

    Each stretch between discontinuities is filtered alone, with `padding` samples of odd
    extension. Missing samples are first bridged.
    """
    steady = signal.sosfilt_zi(sections) if len(sections) else np.empty((0, 2))
    stretches = list(pairwise([0, *source.breaks.tolist(), source.stop]))
    longest = max(stop - start for start, stop in stretches)
    room = np.empty((longest + 2 * min(padding, longest)) * min(len(rows), _LANES), stored.dtype)
    for top in range(0, len(rows), _LANES):
        data, lanes = source.data, np.array(rows[top : top + _LANES])
        if any(len(source.missing(row)) for row in lanes):
            data, lanes = _bridged(data[lanes], stretches), np.arange(len(lanes))
        for start, stop in stretches:
            length = stop - start + 2 * min(padding, stop - start - 1)
            passed = room[: length * len(lanes)].reshape(length, len(lanes))
            _forward(sections, steady, data, lanes, start, stop, passed)
            _backward(sections, steady, passed, start, stop, step, stored, top)


def _bridged(data: np.ndarray, stretches: list[tuple[int, int]]) -> np.ndarray:
    """Draw straight lines across missing samples, in place."""
    for start, stop in stretches:
        for row in data[:, start:stop]:
            if not (finite := np.isfinite(row)).all():
                seen, lost = np.flatnonzero(finite), np.flatnonzero(~finite)
                row[lost] = np.interp(lost, seen, row[seen]) if seen.size else 0
    data.flags.writeable = False  # like a source's, so that it needs no compiling of its own
    return data


@njit(cache=True, fastmath={"contract"})
def _forward(
    sections: np.ndarray,
    steady: np.ndarray,
    data: np.ndarray,
    rows: np.ndarray,
    start: int,
    stop: int,
    passed: np.ndarray,
) -> None:
    first = start - (len(passed) - stop + start) // 2
    x, state = np.empty(len(rows)), np.empty((len(sections), 2, len(rows)))
    for place in range(len(passed)):
        time = first + place
        if start <= time < stop:
            for lane in range(len(x)):
                x[lane] = data[np.uint64(rows[lane]), np.uint64(time)]
        else:
            edge = start if time < start else stop - 1
            for lane in range(len(x)):
                x[lane] = 2.0 * data[rows[lane], edge] - data[rows[lane], 2 * edge - time]
        if place == 0:
            _settle(steady, state, x)
        _advance(sections, state, x)
        for lane in range(len(x)):
            passed[place, lane] = x[lane]


@njit(cache=True, fastmath={"contract"})
def _backward(
    sections: np.ndarray,
    steady: np.ndarray,
    passed: np.ndarray,
    start: int,
    stop: int,
    step: int,
    stored: np.ndarray,
    top: int,
) -> None:
    padding, column = (len(passed) - stop + start) // 2, (stop - 1) // step
    x, state = np.empty(passed.shape[1]), np.empty((len(sections), 2, passed.shape[1]))
    for place in range(len(passed) - 1, padding - 1, -1):
        for lane in range(len(x)):
            x[lane] = passed[np.uint64(place), lane]
        if place == len(passed) - 1:
            _settle(steady, state, x)
        _advance(sections, state, x)
        if start + place - padding == column * step:
            for lane in range(len(x)):
                stored[np.uint64(top + lane), np.uint64(column)] = x[lane]
            column -= 1


@njit(inline="always")
def _settle(steady: np.ndarray, state: np.ndarray, x: np.ndarray) -> None:
    """Set the state as if each lane had always had this value."""
    for k in range(len(steady)):
        for lane in range(len(x)):
            state[k, 0, lane], state[k, 1, lane] = steady[k, 0] * x[lane], steady[k, 1] * x[lane]


@njit(inline="always")
def _advance(sections: np.ndarray, state: np.ndarray, x: np.ndarray) -> None:
    """Pass one sample of each lane through the sections, in place."""
    for k in range(len(sections)):
        b0, b1, b2 = sections[k, 0], sections[k, 1], sections[k, 2]
        a1, a2 = sections[k, 4], sections[k, 5]
        for lane in range(len(x)):
            y = b0 * x[lane] + state[k, 0, lane]
            state[k, 0, lane] = b1 * x[lane] + state[k, 1, lane] - a1 * y
            state[k, 1, lane] = b2 * x[lane] - a2 * y
            x[lane] = y
