"""The read-only status page."""

import ipaddress
import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from visemo import VisemoError
from visemo.os_compat import REUSES_ADDRESSES
from visemo.shots.shot import Shot, Status, clock
from visemo.shots.storage import SHOT_ID, Storage

HERE = Path(__file__).parent
ASSETS = {"/page.css": "text/css", "/page.js": "text/javascript"}
HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'",
    "X-Content-Type-Options": "nosniff",
}
DEFAULT_PORT = 8642
_MEDIA = re.compile(rf"/shots/({SHOT_ID.pattern})/(frame\.png|log\.txt|video\.\w+)")
VIDEO_TYPES = {".mp4": "video/mp4", ".webm": "video/webm", ".mov": "video/quicktime"}
SHOWN = 30  # of the latest shots, beside all that are active
_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<title>Visemo farm</title>
<link rel="stylesheet" href="/page.css"><script src="/page.js" defer></script>
<header><h1>Visemo farm</h1><p id="offline" hidden>The farm does not answer.</p></header>
<main><section><h2>Shots</h2><div id="shots">{shots}</div></section>
<section><h2>Workers</h2><ul id="workers">{workers}</ul></section></main></html>"""

_done: dict[Path, Status] = {}


def _card(shot: Status) -> str:
    place, name = f"/shots/{shot.id}", escape(shot.name)
    picture = '<div class="blank"></div>'
    suffix = Path(shot.video or "").suffix
    if suffix in (".mp4", ".webm"):  # browsers do not play ProRes
        sources = f'poster="{place}/frame.png" src="{place}/video{suffix}"'
        picture = f'<video controls preload="none" {sources}></video>'
    elif shot.frames_done:
        picture = f'<img alt="The latest frame" src="{place}/frame.png?{shot.frames_done}">'
    facts = [f"{shot.frames_done} of {shot.frames} frames"]
    facts += [f"{clock(shot.seconds_left)} left"] if shot.seconds_left else []
    facts += [f"{escape(shot.priority)} priority"] if shot.priority != "normal" else []
    facts += [f"needs {escape(', '.join(shot.tags))}"] if shot.tags else []
    facts += [f'<a href="{place}/log.txt">Log</a>']
    if shot.video:
        facts += [f'<a href="{place}/video{suffix}" download="{name}{suffix}">Download</a>']
    return (
        f'<article id="{shot.id}" class="{escape(shot.state)}">{picture}<div>'
        f"<h3>{name} <span>{escape(shot.state)}</span></h3>"
        f'<progress value="{shot.frames_done}" max="{shot.frames or 1}"></progress>'
        f"<p>{' · '.join(facts)}</p><code>{shot.id}</code>"
        + (f"<pre>{escape(shot.error)}</pre>" if shot.error else "")
        + "</div></article>"
    )


def _status(shot: Shot) -> Status:
    """A shot's status, which never changes once it is done."""
    if not (status := _done.get(shot.folder)):
        status = shot.status()
    if status.state == "done":
        _done[shot.folder] = status
    return status


def _report(storage: Storage) -> dict[str, Any]:
    shots = [_status(shot)._asdict() for shot in storage.shots()]
    return {"shots": shots, "workers": storage.workers()}


def _html(storage: Storage) -> str:
    shots = sorted(map(_status, storage.current(SHOWN)), key=lambda shot: not shot.is_active)
    names = {shot.id: shot.name for shot in shots}
    workers = [
        f'<li id="{escape(each["name"])}"><b>{escape(each["name"])}</b>'
        f"Blender {escape('.'.join(map(str, each['blender'])))} · "
        f"{escape(' · '.join([each['device'], *each['tags']]))} · "
        f"{escape(names.get(each['shot'], 'idle'))}</li>"
        for each in storage.workers()
    ]
    return _PAGE.format(
        shots="".join(map(_card, shots)) or '<p id="no-shots">Nothing has been submitted.</p>',
        workers="".join(workers) or '<li id="no-workers">None is running.</li>',
    )


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class _Handler(BaseHTTPRequestHandler):
    storage: Storage
    is_private: bool

    def log_message(self, *_: Any, **__: Any) -> None:
        pass

    def _begin(self, status: int, kind: str, length: int, **headers: str) -> None:
        self.send_response(status)
        headers |= HEADERS | {"Content-Type": kind, "Content-Length": str(length)}
        for name, value in headers.items():
            self.send_header(name.replace("_", "-"), value)
        self.end_headers()

    def _send_text(self, text: str, kind: str) -> None:
        self._begin(200, f"{kind}; charset=utf-8", len(data := text.encode(errors="replace")))
        self.wfile.write(data)

    def _send_file(self, path: Path, kind: str) -> None:
        """Send a file, or the range of it that a browser asks for as it seeks in a video."""
        with path.open("rb") as file:
            size = path.stat().st_size
            asked = re.fullmatch(r"bytes=(\d{1,18})-(\d{0,18})", self.headers.get("Range", ""))
            start, end = int(asked[1]) if asked else 0, size - 1
            end = min(int(asked[2]), end) if asked and asked[2] else end
            if start > end:
                self.send_error(416)
                return
            span = {"Content_Range": f"bytes {start}-{end}/{size}"} if asked else {}
            self._begin(206 if asked else 200, kind, end - start + 1, Accept_Ranges="bytes", **span)
            self.connection.sendfile(file, start, end - start + 1)

    def _send_part(self, shot: Shot, name: str) -> None:
        if name == "frame.png":
            self._send_file(shot.latest_frame, "image/png")
        elif name == "log.txt" and shot.folder.exists():
            self._send_text(shot.log(), "text/plain")
        elif name == shot.video.name:
            self._send_file(shot.video, VIDEO_TYPES[shot.video.suffix])
        else:
            self.send_error(404)

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        try:
            # Another site's script could otherwise read a loopback page through a name of its own.
            host = urlsplit(f"//{self.headers['Host']}").hostname
            if self.is_private and not _is_loopback(host or ""):
                self.send_error(403)
            elif path == "/":
                self._send_text(_html(self.storage), "text/html")
            elif path == "/status.json":
                self._send_text(json.dumps(_report(self.storage)), "application/json")
            elif path in ASSETS:
                self._send_file(HERE / path[1:], ASSETS[path])
            elif media := _MEDIA.fullmatch(path):
                self._send_part(self.storage.shot(media[1]), media[2])
            else:
                self.send_error(404)
        except (FileNotFoundError, ValueError, VisemoError):
            self.send_error(404)
        except ConnectionError:
            pass  # browsers hang up on videos all the time


class _Server(ThreadingHTTPServer):
    allow_reuse_address = REUSES_ADDRESSES


@contextmanager
def serve_page(storage: Storage, host: str, port: int) -> Iterator[str]:
    """Yields the page's address. If the default port is taken, any free one is used."""
    handler = type("Handler", (_Handler,), {"storage": storage, "is_private": _is_loopback(host)})
    for each in (port, 0) if port == DEFAULT_PORT else (port,):
        try:
            server = _Server((host, each), handler)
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
