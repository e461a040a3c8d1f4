"""The terms in which a box is described: ours, and OpenViBE's own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

# As the Python box names them.
SIGNAL, MATRIX, STIMULATIONS = "Signal", "StreamedMatrix", "Stimulations"


@dataclass(frozen=True)
class Port:
    """An input or output, and the type of its stream."""

    name: str
    type: str
    help: str = ""


@dataclass(frozen=True)
class Setting:
    """One line of a box's dialogue.

    Attributes
    ----------
    key : str
        Its name in our code.
    name : str
        Its name in the Designer.
    kind : str
        ``int``, ``float``, ``number`` (a float, or empty for None), ``bool``, ``text``, ``file``,
        ``code`` (a stimulation), or a list with semicolons: ``names``, ``numbers`` or ``codes``.
    choices : tuple of str
        The texts that are allowed, if not all are.
    low, high : float
        The limits of a number.
    """

    key: str
    name: str
    kind: str
    default: Any
    help: str = ""
    choices: tuple[str, ...] = ()
    low: float = -float("inf")
    high: float = float("inf")


@dataclass(frozen=True)
class Description:
    """A box as a scenario sees it.

    Attributes
    ----------
    key : str
        Of ours, the script's name; of OpenViBE's own, the class identifier.
    adapter : str
        Of ours, ``module.Class`` within ``_boxes``.
    clock : int
        Of ours, calls a second besides those for arriving chunks.
    more_inputs : bool
        Whether further inputs of the last one's type may be added.
    prototype : str
        The hash by which OpenViBE tells that a box of its own is up to date.
    """

    key: str
    name: str
    help: str = ""
    inputs: tuple[Port, ...] = ()
    outputs: tuple[Port, ...] = ()
    settings: tuple[Setting, ...] = ()
    adapter: str = ""
    clock: int = 8
    more_inputs: bool = False
    prototype: str = ""


def as_text(value: Any) -> str:
    """Spell a setting's value as a scenario file does."""
    return str(value).lower() if isinstance(value, bool) else str(value)
