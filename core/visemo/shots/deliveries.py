"""Copies finished videos to where this machine's user asked for them.

The requests are kept here, so that no shot can make a worker write outside its folder.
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

REQUEST = {"shot": str, "output": str, "submitted": (*NUMBER, type(None))}


def format_of(output: Path) -> str:
    if output.suffix.lower()[1:] not in VIDEO_FORMATS or output.is_dir():
        raise VisemoError(f"{output}: the farm's output must be an .mp4, a .mov or a .webm")
    return output.suffix.lower()[1:]


def _receipt(shot_id: str) -> Path:
    return farm_home() / "deliveries" / "made" / f"{shot_id}.json"


def order_delivery(shot: Shot, output: Path) -> None:
    request = {"shot": str(shot.folder), "output": str(output.resolve())}
    fields = {"version": 1, "submitted": shot.order.submitted} | request
    write_json(farm_home() / "deliveries" / f"{shot.id}.json", fields)


def delivered_to(shot_id: str) -> str | None:
    return (read_record(_receipt(shot_id), REQUEST) or {}).get("output")


def forget_delivery(shot_id: str) -> None:
    _receipt(shot_id).unlink(missing_ok=True)


def _finished_video(request: dict[str, Any]) -> Path | None:
    shot, name = Shot(Path(request["shot"])), f"video{Path(request['output']).suffix.lower()}"
    places = shot.folder, shot.root / "finished" / shot.id
    with suppress(OSError):  # the share is away
        if shot.has_ended:
            return next((place / name for place in places if (place / name).exists()), None)
    return None


def _copy(video: Path, request: Path, output: Path) -> None:
    with staged(output) as draft:
        shutil.copyfile(video, draft)
        if not request.exists():
            raise VisemoError(f"{output}: another process has seen to it")


def deliver() -> None:
    """Newest first, so that an older shot for the same place gives way to it."""
    paths = farm_home().glob("deliveries/*.json")
    requests = [(path, request) for path in paths if (request := read_record(path, REQUEST))]
    requests.sort(key=lambda each: (each[1].get("submitted") or 0, each[0]), reverse=True)
    for at, (path, request) in enumerate(requests):
        video = _finished_video(request)
        if not path.exists() or not (video or request.get("delivered")):
            continue
        try:
            for older, other in requests[at + 1 :]:
                if other["output"] == request["output"]:
                    older.unlink(missing_ok=True)
            if video and not request.get("delivered"):
                _copy(video, path, Path(request["output"]))
            with suppress(FileNotFoundError):
                _receipt(path.stem).parent.mkdir(exist_ok=True)
                path.replace(_receipt(path.stem))
        except (VisemoError, OSError) as error:
            if path.exists():
                warn(f"{error}; the video is at {video}. To stop trying, delete {path}")
