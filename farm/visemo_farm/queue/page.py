"""The read-only status page."""

import io
import ipaddress
import json
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache, partial
from pathlib import Path
from socketserver import ThreadingMixIn
from typing import Any
from urllib.parse import urlsplit
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

import bottle
from PIL import Image

from visemo import VisemoError
from visemo.errors import listed
from visemo.os_compat import REUSES_ADDRESSES
from visemo.shots.access import StorageError
from visemo.shots.report import Report, report, spell_version
from visemo.shots.roster import WorkerInfo
from visemo.shots.shot import Shot, Status, clock
from visemo.shots.storage import Storage

from ..rendering.video import over_black, read_frame

HERE = Path(__file__).parent
TEMPLATE = bottle.SimpleTemplate((HERE / "page.html").read_text(encoding="utf-8"))
HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
}
# Not the system's, which on Windows any program may have changed.
TYPES = {
    ".css": "text/css",
    ".js": "text/javascript",
    ".png": "image/png",
    ".mp4": "video/mp4",
    ".webm": "video/webm",
    ".mov": "video/quicktime",
}
DEFAULT_PORT = 8642
SHOWN = 30  # of the latest shots, and of those that have waited longest
THUMBNAIL = (480, 480)

_done: dict[Path, Status] = {}


def _status(shot: Shot) -> Status:
    """A shot's status, which never changes once it is done."""
    if not (status := _done.get(shot.folder)):
        status = shot.status()
    if status.state == "done":
        _done[shot.folder] = status
    return status


def _facts(shot: Status) -> list[str]:
    facts = [shot.owner] if shot.owner else []
    facts += [f"{shot.frames_done} of {shot.frames} frames"]
    facts += [f"{clock(shot.seconds_left)} left"] if shot.seconds_left else []
    facts += [f"{shot.priority} priority"] if shot.priority != "normal" else []
    return facts + ([f"needs {', '.join(shot.tags)}"] if shot.tags else [])


def _doing(worker: WorkerInfo, shots: list[Status]) -> list[str]:
    name = next((shot.name for shot in shots if shot.id == worker["shot"]), "idle")
    return [f"Blender {spell_version(worker['blender'])}", worker["device"], *worker["tags"], name]


def _html(storage: Storage) -> str:
    def shown(*ids: str) -> list[Shot]:
        shots = {*storage.active(SHOWN), *storage.named(ids), *storage.shots(SHOWN)}
        return sorted(shots, key=lambda shot: shot.id, reverse=True)

    try:
        seen = report(storage, shown, _status)
        hidden = storage.unended().difference(shot.id for shot in seen.shots)
        if taken := hidden.intersection(each["shot"] for each in seen.workers):
            seen, hidden = report(storage, partial(shown, *taken), _status), hidden - taken
    except StorageError as error:
        seen, hidden = Report([], [], str(error)), frozenset()
    seen.shots.sort(key=lambda shot: (shot.state != "rendering", not shot.is_active))
    helpers = {"facts": _facts, "doing": _doing, "listed": listed, "Path": Path}
    return TEMPLATE.render(report=seen, hidden=len(hidden), **helpers)


@lru_cache(4 * SHOWN)
def _thumbnail(frame: Path, _changed: int) -> bytes:
    picture = Image.fromarray(over_black(read_frame(frame)))
    picture.thumbnail(THUMBNAIL)
    picture.save(made := io.BytesIO(), "JPEG", quality=85)
    return made.getvalue()


def _file(path: Path) -> bottle.HTTPResponse:
    return bottle.static_file(path.name, path.parent, TYPES[path.suffix])


def _part(storage: Storage, shot_id: str, name: str) -> bottle.HTTPResponse:
    with suppress(OSError, SyntaxError, VisemoError):
        shot = storage.shot(shot_id)
        if name == "log.txt" and shot.folder.exists():
            text = shot.log().encode(errors="replace")
            return bottle.HTTPResponse(text, Content_Type="text/plain; charset=utf-8")
        if name == "thumbnail.jpg":
            picture = _thumbnail(frame := shot.latest_frame, frame.stat().st_mtime_ns)
            return bottle.HTTPResponse(picture, Content_Type="image/jpeg")
        if name == "frame.png":
            return _file(shot.latest_frame)
        if name == "preview":
            return _file(shot.preview if shot.preview.exists() else shot.video)
        if name == shot.video.name:
            return _file(shot.video)
    return bottle.HTTPError(404)


def _json(storage: Storage) -> bottle.HTTPResponse:
    try:
        status, fields = 200, report(storage, storage.shots, _status).as_json()
    except StorageError as error:
        status, fields = 503, {"trouble": str(error)}
    return bottle.HTTPResponse(json.dumps(fields), status, Content_Type="application/json")


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def _refuse_other_sites() -> None:
    """Another site's script could otherwise read a loopback page through a name of its own."""
    with suppress(ValueError):
        if _is_loopback(urlsplit(f"//{bottle.request.get_header('Host')}").hostname or ""):
            return
    bottle.abort(403)


def _application(storage: Storage, is_private: bool) -> Callable[..., Any]:
    routes = bottle.Bottle()
    routes.get("/", callback=lambda: _html(storage).encode(errors="replace"))
    routes.get("/status.json", callback=partial(_json, storage))
    routes.get("/<name:re:page\\.(?:css|js)>", callback=lambda name: _file(HERE / name))
    routes.get("/shots/<shot_id>/<name>", callback=partial(_part, storage))
    routes.add_hook("after_request", lambda: bottle.response.headers.update(HEADERS))
    if is_private:
        routes.add_hook("before_request", _refuse_other_sites)
    return routes


class _Handler(WSGIRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass

    def handle(self) -> None:
        with suppress(ConnectionError):  # browsers hang up on videos all the time
            super().handle()


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads, allow_reuse_address = True, REUSES_ADDRESSES


@contextmanager
def serve_page(storage: Storage, host: str, port: int) -> Iterator[str]:
    """Yields the page's address. If the default port is taken, any free one is used."""
    application = _application(storage, _is_loopback(host))
    for each in (port, 0) if port == DEFAULT_PORT else (port,):
        try:
            server = make_server(host, each, application, _Server, _Handler)
            break
        except OSError as error:
            cause = error.strerror
    else:
        raise VisemoError(f"the page cannot listen on {host}:{port}: {cause}")
    with server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://{host}:{server.server_port}/"
        finally:
            server.shutdown()
