"""Times the farm against a bare Blender loop, then finds the queue's ceiling.

./run bench farm [queue] [rendering] [ceiling]
"""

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
from itertools import product
from pathlib import Path
from timeit import timeit
from typing import Any

import numpy as np
from PIL import Image

from measure import VISEMO, run
from visemo.shots.listing import SETTLING
from visemo.shots.local import HOME_VARIABLE, ensure_storage, find_storage, local_settings
from visemo.shots.order import Order
from visemo.shots.shot import Shot
from visemo.shots.storage import Storage
from visemo_farm.queue.backlog import LONGEST_PAUSE, Backlog
from visemo_farm.queue.connection import connect
from visemo_farm.queue.page import _html
from visemo_farm.queue.queues import TURN
from visemo_farm.queue.renderer import Renderer, Settings
from visemo_farm.queue.worker import ROUND, Worker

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


def on_farm(blend: Path, workers: int) -> list[float]:
    """Seconds from the shot's being submitted to its first frame, its last and its video."""
    with farm(blend.with_name(f"farm{workers}"), workers):
        run(VISEMO, "farm", "submit", blend)
        shot = find_storage().shots()[-1]
        seconds_until(lambda: (shot.folder / "reel").exists())
        frames = [path.stat().st_mtime for path in shot.folder.glob("reel/*")]
        times = min(frames), max(frames), (shot.folder / "ended.json").stat().st_mtime
        return [each - shot.order.submitted for each in times]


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
    Worker(connect(local_settings()["redis"]), find_storage(), TrivialRenderer(Settings())).run()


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


@contextmanager
def idle_worker(home: Path) -> Iterator[Worker]:
    """One that takes no jobs, and makes its rounds only when told to."""
    with farm(home, 0):
        time.sleep(1)
        worker = Worker(connect(local_settings()["redis"]), find_storage(), Renderer(Settings()))
        worker.claim.renew()
        yield worker
        worker.renderer.close()


def one_round(worker: Worker) -> float:
    """Milliseconds, when it is this worker's turn to fill the queues."""
    worker.queues.redis.delete(TURN)
    return 1000 * timeit(worker.round, number=1)


def queue_shots(storage: Storage, count: int, frames: int) -> list[Shot]:
    shots = []
    for _ in range(count):
        with storage.freezing(replace(TRIVIAL, frames=(1, frames, 1), chunk=4), {}) as shot:
            shots.append(shot)
    return shots


def long_shot(home: Path) -> tuple[float, float]:
    """Milliseconds until 200,000 frames have jobs waiting, and until they have none again."""
    with idle_worker(home) as worker:
        (shot,) = queue_shots(worker.storage, 1, 200_000)
        queued, queue = one_round(worker), worker.queues.named(worker.backlog.lanes()[0].name)
        assert queue.count
        shot.cancel()
        time.sleep(ROUND)
        cancelled = one_round(worker)
        assert not queue.count
        return queued, cancelled


def rounds(home: Path, queued: int, frames: int) -> str:
    """A worker's rounds in a quiet storage, and while each second a shot ends and another comes."""
    with idle_worker(home) as worker:
        shots, first = queue_shots(worker.storage, queued, frames), one_round(worker)
        quiet, busy = [], []
        for _ in range(2):
            time.sleep(max(SETTLING, LONGEST_PAUSE))
            one_round(worker)
        for _ in range(60):
            time.sleep(ROUND)
            quiet.append(one_round(worker))
        for number in range(120):
            if number % round(1 / ROUND) == 0:
                shots.pop(0).end("done")
                shots += queue_shots(worker.storage, 1, frames)
            time.sleep(ROUND)
            busy.append(one_round(worker))
        page = 1000 * timeit(partial(_html, worker.storage), number=20) / 20
    means = f"{np.mean(quiet):.1f} when quiet, {np.mean(busy):.1f} when busy"
    return f"{means}, {max(busy):.0f} at most; the first {first:.0f}; the page {page:.0f}"


def idle_look(root: Path, finished: int) -> float:
    """Milliseconds for a worker's look at a storage of finished shots."""
    ensure_storage(storage := Storage(root))
    for shot in queue_shots(storage, finished, 1):
        shot.end("done")
    backlog = Backlog(storage, print)
    for _ in range(3):
        backlog.refresh()
        time.sleep(max(SETTLING, LONGEST_PAUSE))
    return timeit(backlog.refresh, number=1000)


def of_queue(folder: Path) -> None:
    print("200,000 frames: queued in {:.0f} ms, cancelled in {:.0f}".format(*long_shot(folder)))
    for count in (0, 5000):
        print(f"{count} finished shots: a look {idle_look(folder / str(count), count):.2f} ms")
    for frames, count in product((4, 100), (5, 5000)):
        costs = rounds(folder / f"{frames}-{count}", count, frames)
        print(f"{count} queued shots of {frames} frames, ms for a round: {costs}")


def of_rendering(folder: Path) -> None:
    run(sys.executable, "-c", SCENE, blend := folder / "shot.blend")
    pairs = np.array([(bare_loops(blend, 1), *on_farm(blend, 1)) for _ in range(5)])
    (bare, first, last, one), slower = np.median(pairs, 0), pairs[:, 3] / pairs[:, 0] - 1
    print(f"Bare loop {bare:.1f} s; one worker {np.median(slower):+.1%}, of {slower.round(3)}")
    print(f"Its first frame came at {first:.2f} s, its last at {last:.2f}, its video at {one:.2f}")
    pair, two = bare_loops(blend, 2), on_farm(blend, 2)[-1]
    print(f"Two workers are {one / two:.2f} times as fast, and two bare loops {bare / pair:.2f}")


def of_ceiling(folder: Path) -> None:
    print(f"{CHUNKS} chunks over {WORKERS} workers: {CHUNKS / ceiling(folder):.0f} a second")


def main(*names: str) -> None:
    parts = {"queue": of_queue, "rendering": of_rendering, "ceiling": of_ceiling}
    for name in names or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))


if __name__ == "__main__":
    main(*sys.argv[1:])
