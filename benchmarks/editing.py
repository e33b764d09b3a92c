"""Times edits, dials and the editor's drawing, on a short timeline and on one of ten minutes.

The face has the 52 ARKit shapes and a head bone. As in the interface, a change is written under the
playhead first.
"""

from collections.abc import Callable

import bpy
import numpy as np

from addon import new_rig, seconds_until_shown
from measure import ROOT
from visemo_blender.baking.baker import baker
from visemo_blender.character.parts import characters
from visemo_blender.studio.shot_scene import addon_enabled
from visemo_blender.ui.base import visemo_ops as ops
from visemo_blender.ui.editor.content import content_of
from visemo_blender.ui.editor.lanes import lanes_for
from visemo_blender.ui.editor.picture import picture_of

LINE, LINE_FRAMES, TRIALS = ROOT / "examples/moods.TextGrid", 240, 61


def changes() -> dict[str, Callable[[int], object]]:
    settings, now = characters(bpy.context.scene)[0].visemo, bpy.context.scene.frame_current
    return {
        "A word moved": lambda n: ops.move_word(word=2, frames=(-1) ** n),
        "A mouth changed": lambda n: ops.set_mouth(phone=3, viseme="au"[n % 2]),
        "A blink": lambda n: ops.gesture(kind="blink", remove=bool(n % 2)),
        "An emotion on words": lambda n: ops.pick_emotion(
            emotion=("anger", "fear")[n % 2], start=now, end=now + 20
        ),
        "A dial": lambda n: setattr(settings.emotions, "pride", (n + 1) / TRIALS),
    }


def redraw(frames: tuple[float, float]) -> None:
    """All but the graphics card's part, as while the view is being dragged."""
    if shown := content_of(bpy.context.scene, characters(bpy.context.scene)[0]):
        lanes = lanes_for(1600, 200, frames, 1, has_markers=False, rows=len(shown.bars))
        picture_of(shown, lanes, None).triangles()


def reading(trial: int) -> float:
    """The seconds that the editor's first redraw after an edit takes."""
    ops.move_word(word=2, frames=(-1) ** trial / (trial + 2))
    return seconds_until_shown(redraw, (0, 192))


def fill(lines: int) -> None:
    new_rig()
    scene = bpy.context.scene
    scene.frame_end = lines * LINE_FRAMES
    with baker.paused():
        for line in range(lines):
            scene.frame_set(1 + line * LINE_FRAMES)
            ops.import_line(filepath=str(LINE))
    ops.update()
    characters(bpy.context.scene)[0].visemo.active_line = lines // 2
    scene.frame_set(lines // 2 * LINE_FRAMES + 20)


def main() -> None:
    baker.has_timers = True
    with addon_enabled():
        for lines in (2, 60):
            fill(lines)
            print(f"On {lines * LINE_FRAMES / 24:.0f} s, medians of {TRIALS}:")
            for name, change in changes().items():
                baker.flush()
                took = np.median([seconds_until_shown(change, n) for n in range(TRIALS)])
                print(f"  {name}: {took * 1000:.1f} ms")
            print(f"  The rest of that dial: {seconds_until_shown(baker.flush):.2f} s")
            took = np.median(list(map(reading, range(TRIALS))))
            print(f"  Reading an edit into the editor: {took * 1000:.1f} ms")
            for name, last in {"8 s": 192, "everything": lines * LINE_FRAMES}.items():
                took = np.median([seconds_until_shown(redraw, (n, last)) for n in range(TRIALS)])
                print(f"  Laying out {name} in the editor: {took * 1000:.2f} ms")


if __name__ == "__main__":
    main()
