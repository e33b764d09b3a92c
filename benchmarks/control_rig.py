"""Times probing a skinned Rigify human, and a dial change on it."""

from pathlib import Path
from typing import cast

import bpy
import numpy as np

from addon import seconds_until_shown
from measure import shared
from visemo_blender.settings import Character
from visemo_blender.studio.shot_scene import addon_enabled

LINE = Path(__file__).parent.parent / "tests/lines/hello.TextGrid"


def main() -> None:
    with addon_enabled():
        bpy.ops.wm.open_mainfile(filepath=str(shared("data/production_rigs/mpfb_rigify.blend")))
        rig = bpy.context.view_layer.objects.active = bpy.data.objects["Human.rigify"]
        rig.select_set(True)
        first = seconds_until_shown(bpy.ops.visemo.import_line, filepath=str(LINE))  # type: ignore[attr-defined]
        print(f"The first line, with the probing: {first:.1f} s")
        dials = cast(Character, rig).visemo.emotions
        changes = [seconds_until_shown(setattr, dials, "joy", n / 20) for n in range(1, 21)]
        print(f"A dial change on 10 s: {np.median(changes) * 1000:.0f} ms")


if __name__ == "__main__":
    main()
