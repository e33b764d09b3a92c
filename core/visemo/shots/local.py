"""What this machine knows of the farm: where its storage is, and where its videos are to go."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import VisemoError, warn
from ..files import staged, write_json
from .shot import Shot
from .storage import Storage

HOME_VARIABLE, STORAGE_VARIABLE = "VISEMO_FARM", "VISEMO_STORAGE"


def farm_home() -> Path:
    return Path(os.environ.get(HOME_VARIABLE) or Path.home() / ".visemo" / "farm").absolute()


def local_settings() -> dict[str, Any]:
    """What `visemo farm up` last used."""
    with suppress(OSError, ValueError):
        return json.loads((farm_home() / "farm.json").read_text(encoding="utf-8"))
    return {}


def find_storage(given: Path | None = None) -> Storage:
    named = given or os.environ.get(STORAGE_VARIABLE) or local_settings().get("storage")
    return Storage(Path(named or farm_home() / "storage").absolute())


def order_delivery(shot: Shot, output: Path) -> None:
    """Kept here, not in the shot, so that no shot can make a worker write outside its folder."""
    wish = {"version": 1, "shot": str(shot.folder), "output": str(output.absolute())}
    write_json(farm_home() / "deliveries" / f"{shot.id}.json", wish)


def deliver() -> dict[str, str]:
    """Copy each finished video to where it was asked for. Returns those places by shot."""
    places = {}
    for path in farm_home().glob("deliveries/*.json"):
        with suppress(FileNotFoundError):  # another process got there first
            wish = json.loads(path.read_text(encoding="utf-8"))
            shot = Shot(Path(wish["shot"]))
            kept = shot.folder.parent.with_name("finished") / shot.id / shot.video.name
            video = shot.video if shot.has_ended and shot.video.exists() else kept
            if video.exists() and not wish.get("delivered"):
                try:
                    with staged(Path(wish["output"])) as draft:
                        shutil.copyfile(video, draft)
                except VisemoError as error:
                    warn(f"{error}; the video is at {video}")
                    continue
                write_json(path, wish := wish | {"delivered": True})
            if wish.get("delivered"):
                places[shot.id] = wish["output"]
                if not shot.folder.exists():
                    path.unlink()
    return places


def check_output(output: Path) -> None:
    if output.suffix.lower() != ".mp4" or output.is_dir():
        raise VisemoError(f"{output}: the farm's output must be an .mp4")
