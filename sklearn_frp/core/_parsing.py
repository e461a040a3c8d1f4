"""Guards around pandas' number parser.

Before pandas 3, it crashes Python on an exponent that overflows 32 bits, which is how it reads a
hexadecimal ID such as 81e3104049863b72.
"""

import re
from typing import Literal

import pandas as pd

_HUGE_EXPONENT = r"[-+]?\d{10}"
_PARSER_OVERFLOWS = int(pd.__version__.partition(".")[0]) < 3


def safe_precision(block: bytes) -> Literal["round_trip"] | None:
    """Give the ``float_precision`` with which `pandas.read_csv` survives this text."""
    # A search that starts with one fixed letter is many times faster than one for "[eE]".
    patterns = (f"{letter}{_HUGE_EXPONENT}".encode() for letter in "eE")
    is_risky = _PARSER_OVERFLOWS and any(re.search(pattern, block) for pattern in patterns)
    return "round_trip" if is_risky else None


def plain_numbers(cells: pd.Series) -> pd.Series:
    """Convert cells with `pandas.to_numeric`; those that are no numbers become NaN."""
    if cells.dtype.kind == "O":
        cells = cells.mask(cells.astype(str).str.contains(f"[eE]{_HUGE_EXPONENT}", na=False))
    return pd.to_numeric(cells, errors="coerce")
