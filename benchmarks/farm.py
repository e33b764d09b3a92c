"""Times the farm against a bare Blender loop, then finds the queue's ceiling."""

import io
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
from PIL import Image

from measure import VISEMO, run
from visemo.shots.listing import SETTLING
from visemo.shots.local import HOME_VARIABLE, find_storage, local_settings
from visemo.shots.order import Order
from visemo.shots.shot import Shot
from visemo.shots.storage import Storage
from visemo_farm.queue.page import _html
from visemo_farm.queue.queues import Queues, connect
from visemo_farm.queue.renderer import Renderer, Settings
from visemo_farm.queue.worker import Worker

CHUNKS, WORKERS = 10_000, 50
TRIVIAL = Order("trivial", "none", "none", (1, CHUNKS, 1), 24, (4, 2), chunk=1, keep_frames="png")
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
        shot = find_storage().shots()[-1]
        seconds_until(lambda: shot.has_ended)
        return time.time() - shot.order.submitted


class TrivialRenderer(Renderer):
    def start(self, *_: Any) -> None:
        Image.new("RGB", (16, 16)).save(picture := io.BytesIO(), "PNG")
        self.version, self.picture = (9, 9), picture.getvalue()

    def render(self, shot: Shot, frames: range, *_: Any) -> Generator[tuple[int, Path], None, None]:
        for frame in frames:
            (folder := self.scratch / "made/frames").mkdir(parents=True)
            (folder / shot.frame_path(frame).name).write_bytes(self.picture)
            yield frame, folder.parent

    def mix_sound(self, *_: Any) -> None:
        pass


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
            with find_storage().freezing(TRIVIAL, {}) as shot:
                pass
            return seconds_until(lambda: len(shot.finished_frames()) == CHUNKS, pause=1)
        finally:
            for each in crew:
                each.kill()


def long_shot(home: Path) -> tuple[float, float]:
    """Seconds until 200,000 frames have jobs waiting, and until they have none once cancelled."""
    with farm(home, 0):
        time.sleep(1)
        queues, start = Queues(connect(local_settings()["redis"]), find_storage()), time.time()
        with queues.storage.freezing(replace(TRIVIAL, frames=(1, 200_000, 1)), {}) as shot:
            pass
        queues.reconcile()
        assert queues.of(shot).count
        queued = time.time()
        shot.cancel()
        queues.reconcile()
        assert not queues.of(shot).count
        return queued - start, time.time() - queued


def idle_looks(root: Path, finished: int) -> list[float]:
    """Milliseconds for a worker's look at the storage, and for the page."""
    storage = Storage(root)
    for number in range(finished):
        with storage.freezing(replace(TRIVIAL, name=str(number)), {}) as shot:
            pass
        shot.end("done")
    for _ in range(3):
        storage.active(), _html(storage)
        time.sleep(SETTLING)
    return [timeit(partial(look, storage), number=100) * 10 for look in (Storage.active, _html)]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print(
            "200,000 frames: queued in {:.2f} s, cancelled in {:.2f} s".format(*long_shot(folder))
        )
        for count in (0, 30, 5000):
            worker, page = idle_looks(folder / str(count), count)
            print(
                f"{count} finished shots: a worker's look {worker:.2f} ms, the page {page:.2f} ms"
            )
        run(sys.executable, "-c", SCENE, blend := folder / "shot.blend")
        pairs = np.array([(bare_loops(blend, 1), on_farm(blend, 1)) for _ in range(5)])
        (bare, one), slower = np.median(pairs, 0), pairs[:, 1] / pairs[:, 0] - 1
        print(f"Bare loop {bare:.1f} s; one worker {np.median(slower):+.1%}, of {slower.round(3)}")
        pair, two = bare_loops(blend, 2), on_farm(blend, 2)
        print(
            f"Two workers are {one / two:.2f} times as fast, and two bare loops {bare / pair:.2f}"
        )
        seconds = ceiling(folder / "ceiling")
        print(f"{CHUNKS} chunks over {WORKERS} workers: {CHUNKS / seconds:.0f} a second")


if __name__ == "__main__":
    main()
