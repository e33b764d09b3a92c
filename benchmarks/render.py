"""Compares a draft `visemo render` of a 3 s line with Blender's own eight samples of its scene."""

import tempfile
import time
from pathlib import Path

from measure import ROOT, VISEMO, run
from visemo_farm.rendering.blender import quiet


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = VISEMO, "render", ROOT / "tests/lines/ola.TextGrid", "--emotion", "joy", "-o"
        ours = run(*command, Path(folder, "shot.mp4")).seconds
        run(*command, Path(folder, "shot.blend"))
        import bpy

        with quiet():
            bpy.ops.wm.open_mainfile(filepath=str(Path(folder, "shot.blend")))
            scene = bpy.context.scene
            scene.render.filepath = f"{folder}/"
            start = time.perf_counter()
            bpy.ops.render.render(animation=True)
        bare = time.perf_counter() - start
    print(f"{scene.frame_end} frames: Visemo {ours:.1f} s, Blender alone {bare:.1f} s")


if __name__ == "__main__":
    main()
