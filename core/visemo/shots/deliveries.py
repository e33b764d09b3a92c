"""Copies finished videos to where this machine's user asked for them.

The wishes are kept here, so that no shot can make a worker write outside its folder.
"""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import VisemoError, warn
from ..files import staged, write_json
from .local import farm_home
from .order import VIDEO_FORMATS
from .records import NUMBER, read_record
from .shot import Shot

WISH = {"shot": str, "output": str, "submitted": (*NUMBER, type(None))}


def format_of(output: Path) -> str:
    if output.suffix.lower()[1:] not in VIDEO_FORMATS or output.is_dir():
        raise VisemoError(f"{output}: the farm's output must be an .mp4, a .mov or a .webm")
    return output.suffix.lower()[1:]


def _receipt(shot_id: str) -> Path:
    return farm_home() / "deliveries" / "made" / f"{shot_id}.json"


def order_delivery(shot: Shot, output: Path) -> None:
    wish = {"shot": str(shot.folder), "output": str(output.resolve())}
    fields = {"version": 1, "submitted": shot.order.submitted} | wish
    write_json(farm_home() / "deliveries" / f"{shot.id}.json", fields)


def delivered_to(shot_id: str) -> str | None:
    return (read_record(_receipt(shot_id), WISH) or {}).get("output")


def forget_delivery(shot_id: str) -> None:
    _receipt(shot_id).unlink(missing_ok=True)


def _finished_video(wish: dict[str, Any]) -> Path | None:
    shot, name = Shot(Path(wish["shot"])), f"video{Path(wish['output']).suffix.lower()}"
    if not shot.has_ended:
        return None
    places = shot.folder, shot.folder.parent.parent / "finished" / shot.id
    return next((place / name for place in places if (place / name).exists()), None)


def _copy(video: Path, wish: Path, output: Path) -> None:
    with staged(output) as draft:
        shutil.copyfile(video, draft)
        if not wish.exists():
            raise VisemoError(f"{output}: another process has seen to it")


def deliver() -> None:
    """Newest first, so that an older shot for the same place gives way to it."""
    paths = farm_home().glob("deliveries/*.json")
    wishes = [(path, wish) for path in paths if (wish := read_record(path, WISH))]
    wishes.sort(key=lambda each: (each[1].get("submitted") or 0, each[0]), reverse=True)
    for at, (path, wish) in enumerate(wishes):
        video = _finished_video(wish)
        if not path.exists() or not (video or wish.get("delivered")):
            continue
        try:
            for older, other in wishes[at + 1 :]:
                if other["output"] == wish["output"]:
                    older.unlink(missing_ok=True)
            if video and not wish.get("delivered"):
                _copy(video, path, Path(wish["output"]))
            with suppress(FileNotFoundError):
                _receipt(path.stem).parent.mkdir(exist_ok=True)
                path.replace(_receipt(path.stem))
        except (VisemoError, OSError) as error:
            if path.exists():
                warn(f"{error}; the video is at {video}")
