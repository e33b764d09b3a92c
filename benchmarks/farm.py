"""Times the farm against a bare Blender loop, then finds the queue's ceiling."""

import io
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from PIL import Image

from measure import VISEMO, run
from visemo.shots.local import HOME_VARIABLE, find_storage, local_settings
from visemo.shots.order import Order
from visemo.shots.shot import Shot
from visemo_farm.queue.queues import Queues, connect
from visemo_farm.queue.renderer import Renderer, Settings
from visemo_farm.queue.worker import Worker

CHUNKS, WORKERS = 10_000, 50
SCENE = """
import bpy, sys
scene = bpy.context.scene
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 16, False
scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = 400, 300, 64
scene.render.threads_mode, scene.render.threads, scene.render.filepath = "FIXED", 1, "//bare/"
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
"""
BARE = """
import bpy, sys, time
start = time.perf_counter()
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
bpy.context.scene.frame_start, bpy.context.scene.frame_step = map(int, sys.argv[2:])
bpy.ops.render.render(animation=True)
print(time.perf_counter() - start, file=sys.stderr)
"""


def seconds_until(condition: Callable[[], object], pause: float = 0.05) -> float:
    start = time.perf_counter()
    while not condition():
        time.sleep(pause)
    return time.perf_counter() - start


@contextmanager
def farm(home: Path, workers: int) -> Iterator[None]:
    os.environ[HOME_VARIABLE] = str(home)
    command = [str(VISEMO), "farm", "up", f"--workers={workers}", "--threads=1", "--port=0"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as supervisor:
        try:
            seconds_until(lambda: local_settings() and len(find_storage().workers()) == workers)
            yield
        finally:
            supervisor.terminate()


def bare_loops(blend: Path, count: int) -> float:
    """Blenders side by side with no farm: the most that this machine can give."""
    commands = ([sys.executable, "-c", BARE, blend, at + 1, count] for at in range(count))
    loops = [
        subprocess.Popen(list(map(str, each)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        for each in commands
    ]
    return max(float(loop.communicate()[1].split()[-1]) for loop in loops)


def on_farm(blend: Path, workers: int) -> float:
    """From the shot's being queued to its video."""
    with farm(blend.with_name(f"farm{workers}"), workers):
        run(VISEMO, "farm", "submit", blend)
        (shot,) = find_storage().shots()
        seconds_until(lambda: shot.has_ended)
        return time.time() - shot.order.submitted


class TrivialRenderer(Renderer):
    def start(self, *_: Any) -> None:
        Image.new("RGB", (16, 16)).save(picture := io.BytesIO(), "PNG")
        self.version, self.picture = (9, 9), picture.getvalue()

    def ask(self, shot: Shot, is_wanted: Any, action: str, **arguments: Any) -> None:
        (self.scratch / "frame.png").write_bytes(self.picture)


def trivial_worker() -> None:
    queues = Queues(connect(local_settings()["redis"]), find_storage())
    Worker(queues, TrivialRenderer(Settings())).run()


def ceiling(home: Path) -> float:
    with farm(home, 0):
        time.sleep(1)
        crew = [multiprocessing.Process(target=trivial_worker) for _ in range(WORKERS)]
        for each in crew:
            each.start()
        try:
            seconds_until(lambda: len(find_storage().workers()) == WORKERS)
            order = Order(
                "ceiling", "none", "none", (1, CHUNKS, 1), 24, (4, 2), chunk=1, keep_frames="png"
            )
            with find_storage().freezing(order, {}) as shot:
                pass
            return seconds_until(lambda: len(shot.finished_frames()) == CHUNKS, pause=1)
        finally:
            for each in crew:
                each.kill()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run(sys.executable, "-c", SCENE, blend := Path(folder, "shot.blend"))
        bare, one = bare_loops(blend, 1), on_farm(blend, 1)
        pair, two = bare_loops(blend, 2), on_farm(blend, 2)
        print(f"Bare loop {bare:.1f} s; one worker {one:.1f} s ({one / bare - 1:+.1%})")
        print(f"Two workers {two:.1f} s, {one / two:.2f} times as fast")
        print(f"Two bare loops {pair:.1f} s, {bare / pair:.2f} times as fast")
        seconds = ceiling(Path(folder, "ceiling"))
        print(f"{CHUNKS} chunks over {WORKERS} workers: {CHUNKS / seconds:.0f} a second")


if __name__ == "__main__":
    main()
