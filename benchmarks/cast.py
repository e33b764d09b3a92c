"""Times edits in a crowd, and in a long scene in which ten people talk.

Each face has the 52 ARKit shapes, and looks at whoever speaks. As in the interface, an edit shows
under the playhead first.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import bpy
import numpy as np
from bpy.types import Object

import visemo
from addon import seconds_until_shown
from measure import ROOT
from visemo.performance.arkit import SHAPES
from visemo_blender.baking.baker import baker
from visemo_blender.character.parts import characters
from visemo_blender.studio.shot_scene import addon_enabled
from visemo_blender.timeline.lines import new_line
from visemo_blender.timeline.sound_strips import add_sound
from visemo_blender.ui.base import visemo_ops as ops
from visemo_blender.ui.editor.content import content_of

LINE, LINE_FRAMES, TRIALS = ROOT / "examples/hello.TextGrid", 100, 41


def add_face(turn: float) -> None:
    place = 1.5 * math.sin(turn), 1.5 * math.cos(turn), 0
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.1, location=place, rotation=(0, 0, -turn))
    for name in ("Basis", *SHAPES):
        bpy.context.object.shape_key_add(name=name).value = 0


def fill(people: int, lines: int) -> Object:
    """Stand people in a ring, have them speak in turn, and return a prop that nobody looks at."""
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    scene, speech = bpy.context.scene, visemo.read_speech(LINE)
    with baker.paused():
        for number in range(people):
            add_face(2 * math.pi * number / people)
            scene.frame_set(1 + number * LINE_FRAMES)
            ops.import_line(filepath=str(LINE))
        cast = characters(scene)
        for number in range(people, lines):
            frame = 1 + number * LINE_FRAMES
            own = replace(speech, speaker=str(number))  # so that no cache knows it as another
            new_line(cast[number % people], own, add_sound(scene, speech.audio, frame), frame)
    scene.frame_end = lines * LINE_FRAMES
    scene.collection.objects.link(prop := bpy.data.objects.new("Prop", None))
    ops.update()
    bpy.context.view_layer.update()
    baker.flush()
    return prop


def report(name: str, change: Callable[[int], object]) -> None:
    took = [seconds_until_shown(change, trial) for trial in range(TRIALS)]
    print(f"  {name}: {np.median(took) * 1000:.1f} ms, at worst {max(took) * 1000:.1f} ms")


def move_word(trial: int) -> object:
    return ops.move_word(word=0, frames=(-1) ** trial * (2 + trial / 50))


def main() -> None:
    baker.has_timers = True
    with addon_enabled():
        prop = fill(people=20, lines=20)
        print(f"With 20 characters, medians of {TRIALS}:")
        report("A prop moved", lambda n: setattr(prop.location, "x", n))
        prop = fill(people=10, lines=600)
        scene, character = bpy.context.scene, characters(bpy.context.scene)[-1]
        settings = character.visemo
        settings.active_line = 30
        scene.frame_set(settings.lines[30].frame + 10)
        print(f"With 10 characters and 600 lines over {scene.frame_end / 24 / 60:.0f} minutes:")
        report("A prop moved", lambda n: setattr(prop.location, "x", n))
        report("A word moved", move_word)
        report(
            "The same, in the editor too", lambda n: (move_word(n), content_of(scene, character))
        )
        print(f"    Everybody following it: {seconds_until_shown(baker.flush):.2f} s")
        report("A dial", lambda n: setattr(settings.emotions, "pride", (n + 1) / TRIALS))
        print(f"    The rest of its frames: {seconds_until_shown(baker.flush):.2f} s")


if __name__ == "__main__":
    main()
