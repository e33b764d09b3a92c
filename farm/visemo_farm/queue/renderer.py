"""A worker's Blender, in a process of its own so that its crashes are not the worker's."""

import json
import os
import queue
import re
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from subprocess import PIPE, STDOUT, Popen
from typing import IO, Any, NamedTuple

import psutil

from visemo import VisemoError
from visemo.os_compat import OWN_GROUP, lacks_opengl_driver
from visemo.shots.frozen_files import check_files
from visemo.shots.shot import Shot
from visemo.shots.storage import mirrored

from ..rendering.blender import own_settings, require_bpy
from .scratch import own_scratch
from .secret import REDIS_VARIABLE

SCRIPT = Path(__file__).with_name("inside_blender.py")
MARKER = "@visemo "
LOG_LINES = 12
PROGRESS = re.compile(
    r"Fra: ?\d|Saved: |Time: .*Saving|Rendering (frame|animation)|Frame \d+ |EW init"
)
# A Blender that uses less of a core than this is waiting, not working.
IDLE_SHARE = 0.02
KILLS = (9, 15)  # SIGKILL and SIGTERM


class BlenderError(VisemoError):
    """Blender crashed, hung or refused. The message ends with its own last words."""

    was_killed = False


class AbandonedError(Exception):
    """The work is no longer wanted from this worker."""


class Settings(NamedTuple):
    blender: Path | None = None  # the `bpy` module if none
    trust_scripts: bool = False
    threads: int = 0
    patience: float = 120  # seconds of idleness after which Blender counts as hung
    device: str = "auto"


def _standalone_folder() -> Path:
    """The add-on's standalone/, found without importing the add-on, which would load `bpy` here."""
    package = find_spec("visemo_blender")
    assert package
    assert package.origin
    return Path(package.origin).with_name("standalone")


class Renderer:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.version: tuple[int, ...] = ()
        self.device = ""
        self.on_line: Callable[[str], None] | None = None  # hears what Blender prints
        self._scratch = own_scratch()
        self.scratch = Path(self._scratch.name)
        self._process: Popen[bytes] | None = None
        self._open: Path | None = None

    def start(self, is_wanted: Callable[[], bool] = lambda: True) -> None:
        if self._process and self._process.poll() is None:
            return
        self.stop()
        command: list[str | Path] = [sys.executable, "-P", "-X", "utf8", SCRIPT]
        if self.settings.blender:
            command = [self.settings.blender, "-b", "--factory-startup", "--python", SCRIPT]
        else:
            require_bpy("name a Blender program with --blender, or ")
        own = {name: value for name, value in os.environ.items() if name != REDIS_VARIABLE}
        own |= own_settings(str(self.scratch)) | {
            "TMPDIR": str(self.scratch),
            "TEMP": str(self.scratch),
            "VISEMO_SCRATCH": str(self.scratch),
            "VISEMO_STANDALONE": str(_standalone_folder()),
            "VISEMO_DEVICE": self.settings.device,
        }
        if self.settings.threads:
            own["LP_NUM_THREADS"] = own["OPENBLAS_NUM_THREADS"] = str(self.settings.threads)
        pipes: Any = {"stdin": PIPE, "stdout": PIPE, "stderr": STDOUT}
        try:
            # Not a new session: Linux would give its spinning threads a share of their own.
            self._process = Popen(command, env=own, **OWN_GROUP, **pipes)
        except OSError as error:
            raise BlenderError(f"{command[0]}: {error.strerror}") from None
        self._answers: queue.Queue[dict[str, Any] | None] = queue.Queue()
        self._log: deque[str] = deque(maxlen=LOG_LINES)
        output = self._process.stdout, self._answers, self._log
        threading.Thread(target=self._listen, args=output, daemon=True).start()
        greeting = self._wait(is_wanted)
        self.version, self.device = tuple(greeting["version"]), greeting["device"]
        if not self.device:
            self.stop()
            raise BlenderError(f"Cycles finds no {self.settings.device} device on this machine")

    def _listen(self, output: IO[bytes], answers: "queue.Queue[Any]", log: deque[str]) -> None:
        with output:
            for line in (each.decode(errors="replace").strip() for each in output):
                if line.startswith(MARKER):
                    answers.put(json.loads(line.removeprefix(MARKER)))
                elif line and "EGL_BAD_MATCH" not in line:
                    log.append(line[:300])
                    if (on_line := self.on_line) and not PROGRESS.search(line):
                        on_line(line[:300])
        answers.put(None)

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self._process and self._process.returncode is None:
                first = psutil.Process(self._process.pid)
                return [first, *first.children(recursive=True)]
        return []

    def _cpu_seconds(self) -> float:
        with suppress(psutil.Error):
            return sum(sum(each.cpu_times()[:2]) for each in self._family())
        return 0

    def fail(self, cause: str) -> BlenderError:
        self.stop()
        return BlenderError("\n".join([cause, *self._log]))

    def _death(self, status: int) -> BlenderError:
        if -status in KILLS:
            error = self.fail("Blender was killed, perhaps for want of memory")
            error.was_killed = True
            return error
        hint = ", perhaps as no graphics driver has OpenGL" if lacks_opengl_driver() else ""
        return self.fail(f"Blender crashed with status {status}{hint}")

    def _wait(self, is_wanted: Callable[[], bool]) -> dict[str, Any]:
        """Wait for an answer, for as long as Blender is busy."""
        assert self._process
        checked, used, patience = time.monotonic(), None, self.settings.patience
        while True:
            with suppress(queue.Empty):
                answer = self._answers.get(timeout=0.25)
                break
            if not is_wanted():
                self.stop()
                raise AbandonedError
            if used is None:
                used = self._cpu_seconds()
            elif time.monotonic() - checked > patience:
                if abs((now := self._cpu_seconds()) - used) < IDLE_SHARE * patience:
                    raise self.fail(f"Blender hung: it did nothing for {patience:g} s")
                checked, used = time.monotonic(), now
        if answer is None:
            raise self._death(self._process.wait())
        if "error" in answer:
            self.stop()
            raise BlenderError(f"Blender failed: {answer['error']}")
        return answer

    def _open_shot(self, shot: Shot, is_wanted: Callable[[], bool]) -> None:
        self.start(is_wanted)
        if self._open != shot.folder:
            check_files(shot.folder)
            files = (shot.folder / "files").resolve()  # Blender would take //server as relative
            self._send(
                "open_shot",
                blend=str(files / mirrored(shot.order.blend)),
                files=str(files),
                scene=shot.order.scene,
                keep=shot.order.keep_frames,
                trusted=self.settings.trust_scripts,
                threads=self.settings.threads,
                device=self.device,
            )
            self._wait(is_wanted)
        # A simulation that has run is no longer as it was saved.
        self._open = None if shot.order.in_one_piece else shot.folder

    def render(
        self, shot: Shot, frames: range, is_wanted: Callable[[], bool]
    ) -> Generator[tuple[int, Path], None, None]:
        """Each frame and a folder of its files, while Blender goes on with the next."""
        self._open_shot(shot, is_wanted)
        if shot.order.in_one_piece:
            self._send("play_through", scene=shot.order.scene, last=frames[-1])
            self._wait(is_wanted)
        span, flat = {"first": frames[0], "last": frames[-1]}, shot.order.video == "mp4"
        self._send("render_frames", scene=shot.order.scene, **span, flat=flat)
        try:
            while "frame" in (answer := self._wait(is_wanted)):
                yield answer["frame"], self.scratch / f"ready/{answer['frame']}"
                if not is_wanted():
                    raise AbandonedError
        except BaseException:
            self.stop()
            raise

    def mix_sound(self, shot: Shot, path: Path, is_wanted: Callable[[], bool]) -> None:
        self._open_shot(shot, is_wanted)
        self._send("mix_sound", scene=shot.order.scene, path=str(path))
        self._wait(is_wanted)

    def close(self) -> None:
        self.stop()
        self._scratch.cleanup()

    def _send(self, action: str, **arguments: Any) -> None:
        assert self._process
        assert self._process.stdin
        with suppress(OSError):  # a broken pipe, which the wait that follows reports
            self._process.stdin.write(json.dumps({"action": action} | arguments).encode() + b"\n")
            self._process.stdin.flush()

    def stop(self) -> None:
        for member in self._family():
            with suppress(psutil.Error):
                member.kill()
        if self._process:
            self._process.wait()
        self._process = self._open = None
