"""What this machine knows of the farm."""

import os
from pathlib import Path
from typing import Any

from .records import read_record
from .storage import Storage

HOME_VARIABLE, STORAGE_VARIABLE = "VISEMO_FARM", "VISEMO_STORAGE"


def farm_home() -> Path:
    return Path(os.environ.get(HOME_VARIABLE) or Path.home() / ".visemo" / "farm").absolute()


def local_settings() -> dict[str, Any]:
    """What `visemo farm up` last used."""
    return read_record(farm_home() / "farm.json", {"storage": str}) or {}


def find_storage(given: Path | None = None) -> Storage:
    named = given or os.environ.get(STORAGE_VARIABLE) or local_settings().get("storage")
    return Storage(Path(named or farm_home() / "storage").absolute())
