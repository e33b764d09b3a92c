"""Times the add-on on a rig with the 52 ARKit shapes."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

import bpy
import numpy as np

from export import write_repeated
from measure import shared
from visemo.performance.arkit import SHAPES
from visemo_blender.settings import Character
from visemo_blender.studio.shot_scene import addon_enabled


def new_rig() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    bpy.ops.mesh.primitive_uv_sphere_add(segments=96, ring_count=48)
    for name in ("Basis", *SHAPES):
        bpy.context.object.shape_key_add(name=name).value = 0


def seconds_until_shown(
    action: Callable[..., object], *arguments: object, **options: object
) -> float:
    start = time.perf_counter()
    action(*arguments, **options)
    bpy.context.view_layer.update()
    return time.perf_counter() - start


def play() -> None:
    for frame in range(1, 721):
        bpy.context.scene.frame_set(frame)


def main() -> None:
    source = shared("data/speech/textgrids/en_arpa_115s.TextGrid")
    with tempfile.TemporaryDirectory() as folder:
        with addon_enabled():
            for length in (360, 30):
                write_repeated(source, path := Path(folder, "line.TextGrid"), length)
                imports = []
                for _ in range(5):
                    new_rig()
                    imports.append(
                        seconds_until_shown(bpy.ops.visemo.import_line, filepath=str(path))  # type: ignore[attr-defined]
                    )
                print(f"Importing {length} s with its audio: {np.median(imports):.3f} s")
            dials = cast(Character, bpy.context.object).visemo.emotions
            changes = [seconds_until_shown(setattr, dials, "joy", n / 20) for n in range(1, 21)]
            print(f"A dial change on 30 s: {np.median(changes) * 1000:.0f} ms")
            on = min(seconds_until_shown(play) for _ in range(3))
        off = min(seconds_until_shown(play) for _ in range(3))
    print(f"Playing 720 frames: {on:.3f} s with the add-on, {off:.3f} s without")


if __name__ == "__main__":
    main()
