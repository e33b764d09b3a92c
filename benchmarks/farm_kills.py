"""Kills a farm's processes at random, and checks every frame; then stops idle workers.

./run bench farm_kills [KILLS] [STOPS]
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
from PIL import Image

from farm import BARE, farm, seconds_until
from measure import VISEMO, run
from visemo.shots.local import HOME_VARIABLE, find_storage
from visemo_farm.queue.supervisor import _orphans

SCENE = """
import bpy, sys
scene, cube = bpy.context.scene, bpy.data.objects["Cube"]
scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 16, False
scene.render.resolution_x, scene.render.resolution_y, scene.frame_end = 96, 72, 100
scene.render.filepath = "//bare/######"
cube.driver_add("rotation_euler", 2).driver.expression = "frame / 70"
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
"""


def start() -> psutil.Popen:
    command = [str(VISEMO), "farm", "up", "--workers=2", "--port=0"]
    return psutil.Popen(command, stderr=subprocess.DEVNULL)


def family_of(supervisor: psutil.Popen) -> dict[str, list[psutil.Process]]:
    children = supervisor.children()
    workers = [each for each in children if "worker" in each.cmdline()]
    return {
        "supervisor": [supervisor],
        "server": [each for each in children if each not in workers],
        "worker": workers,
        "Blender": [blender for each in workers for blender in each.children()],
    }


def kill_at_random(blend: Path, kills: int) -> None:
    luck, killed, storage, supervisor = random.Random(1), Counter[str](), find_storage(), start()
    try:
        while killed.total() < kills:
            if len(storage.active()) < 2:
                run(VISEMO, "farm", "submit", blend, "--keep-frames=png")
            time.sleep(luck.uniform(0.1, 1.6))
            (kind,) = luck.choices(["supervisor", "server", "worker", "Blender"], [1, 2, 4, 5])
            with suppress(psutil.Error, IndexError):
                luck.choice(family_of(supervisor)[kind]).kill()
                killed[kind] += 1
                if kind == "supervisor":
                    supervisor.wait()
                    supervisor = start()
        retried = 0
        while seconds_until(lambda: not storage.active(), 1) and (failed := storage.failed()):
            retried += len(failed)
            run(VISEMO, "farm", "retry", *(shot.id for shot in failed))
    finally:
        supervisor.terminate()
        supervisor.wait()
    print(f"Killed {dict(killed)}; {retried} shots had to be retried")


def check_frames(folder: Path) -> None:
    shots = find_storage().shots()
    same = [
        Image.open(path).tobytes() == Image.open(shot.folder / "frames" / path.name).tobytes()
        for shot in shots
        for path in folder.glob("bare/*.png")
    ]
    videos = sum(shot.status().state == "done" for shot in shots)
    print(f"{sum(same)} of {len(same)} frames are right, and {videos} of {len(shots)} videos made")


def stop_idle_workers(home: Path, stops: int) -> None:
    seconds = []
    with farm(home, 0):
        time.sleep(1)
        for _ in range(stops):
            with subprocess.Popen([VISEMO, "farm", "worker"], stderr=subprocess.DEVNULL) as worker:
                seconds_until(find_storage().workers)
                time.sleep(random.uniform(0, 2.5))
                worker.terminate()
                seconds.append(seconds_until(lambda: worker.poll() is not None, 0.01))
    print(f"{sum(each < 2 for each in seconds)} of {stops} within 2 s; at most {max(seconds):.2f}")


def main(kills: int = 1000, stops: int = 100) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run(sys.executable, "-c", SCENE, blend := folder / "shot.blend")
        run(sys.executable, "-c", BARE, blend, "1", "1")
        (own_temporary := folder / "temporary").mkdir()
        os.environ.update({HOME_VARIABLE: str(folder / "farm"), "TMPDIR": str(own_temporary)})
        kill_at_random(blend, kills)
        check_frames(folder)
        litter = [*own_temporary.iterdir(), *folder.glob("farm/storage/shots/**/.visemo-*")]
        print(f"Left: {len(litter)} scratch folders, {len(_orphans(folder / 'farm'))} processes")
        stop_idle_workers(folder / "idle", stops)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
