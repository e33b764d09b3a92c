"""Names such as `head:7`, of faces that a seed makes."""

import re
from pathlib import Path

from ..errors import VisemoError
from ..files import StrPath

LAST_SEED = 999_999_999


def is_seeded(name: StrPath, kind: str) -> bool:
    """Whether it is `KIND:SEED`, with any seed, and no file has that name."""
    return isinstance(name, str) and name.startswith(f"{kind}:") and not Path(name).exists()


def seed_in(name: StrPath) -> int:
    """0 if it has none."""
    kind, _, seed = str(name).partition(":")
    if not re.fullmatch(r"[0-9]{0,9}", seed):
        raise VisemoError(f"{name}: a {kind}'s seed must be a whole number of up to nine digits")
    return int(seed or 0)
