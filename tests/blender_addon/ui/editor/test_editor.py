"""What the timeline's editor draws, and what is under the mouse."""

import bpy
import numpy as np
import pytest

from scenes import new_file, shaped_mesh, speaker
from support import WORDED
from visemo_blender.studio.shot_scene import addon_enabled
from visemo_blender.ui.editor.content import content_of
from visemo_blender.ui.editor.hits import hit_at
from visemo_blender.ui.editor.lanes import lanes_for
from visemo_blender.ui.editor.picture import WAVE, colour_of, picture_of

pytestmark = pytest.mark.not_installed


@pytest.fixture(scope="module")
def shown():
    new_file()
    with addon_enabled():
        character = speaker(WORDED)
        bpy.ops.visemo.move_word(word=0, frames=-3)
        bpy.ops.visemo.pick_emotion(emotion="anger", start=24, end=32)
        bpy.context.scene.frame_set(48)
        bpy.ops.visemo.gesture(kind="blink")
        bpy.ops.visemo.gesture(kind="whisper", start=33, end=45)
        return content_of(bpy.context.scene, character)


def view(first, last, height=200, rows=1):
    return lanes_for(1000, height, (first, last), 1, has_markers=False, rows=rows)


def texts(shown, lanes):
    return [label.text for label in picture_of(shown, lanes, None).labels]


def frames_in(colour, shown, lanes, taller_than):
    corners, colours = picture_of(shown, lanes, None).triangles()
    boxes = corners[np.isclose(colours, colour).all(1)].reshape(-1, 6, 2)
    tall = boxes[np.ptp(boxes[:, :, 1], axis=1) > taller_than, :, 0]
    return lanes.frame_at(tall.min()), lanes.frame_at(tall.max())


def test_it_shows_phones_then_words_then_phrases_as_it_zooms_out(shown):
    assert {"hello", "perform", "m", "anger", "blink", "whisper"} <= set(texts(shown, view(0, 80)))
    assert "perform" in texts(shown, view(0, 150))
    assert "m" not in texts(shown, view(0, 400))
    assert any(text.startswith("hello give me") for text in texts(shown, view(0, 2000)))
    assert not texts(shown, view(5000, 6000))


def test_the_wave_and_the_bands_are_on_their_frames(shown):
    assert frames_in(WAVE, shown, view(-20, 100), 4) == pytest.approx((10, 65), abs=2)
    band = frames_in(colour_of("anger"), shown, view(-20, 100), 14.9)
    assert band == pytest.approx((24, 32), abs=0.8)


def test_what_is_under_the_mouse(shown):
    lanes = view(0, 80)

    def under(frame, lane):
        hit = hit_at(lanes, shown, lanes.x_of(frame), sum(lane) / 2)
        return hit.lane, hit.number, hit.side

    assert under(8, lanes.words) == ("word", 0, "")  # where it was moved to
    assert under(shown.words.ends[-1], lanes.words) == ("word", 8, "end")
    assert under(36, lanes.phones) == ("phone", 13, "")
    assert under(28, lanes.wave)[0] == "range"
    assert hit_at(lanes, shown, 300, lanes.top + 5) is None  # the animator's keys
    assert hit_at(view(0, 80, height=50), shown, 300, 20) is None


def test_items_are_gripped_by_their_middles_and_their_ends(shown):
    lanes = view(0, 80)

    def under(frame, lane):
        hit = hit_at(lanes, shown, lanes.x_of(frame), sum(lane) / 2)
        return hit.item and (hit.item.name, hit.side, *map(round, hit.frames))

    assert under(28, lanes.bands) == ("anger", "", 24, 32)  # without its fades
    assert under(40, lanes.bands) == ("anger", "end", 24, 32)
    assert under(40, lanes.bars[0]) == ("whisper", "", 33, 45)
    assert under(33, lanes.bars[0]) == ("whisper", "start", 33, 45)
    assert under(49, lanes.moments) == ("blink", "", 48, 48)
    assert under(60, lanes.moments) is None


def test_a_listener_with_no_line_has_words_to_click():
    new_file()
    with addon_enabled():
        speaker(WORDED)
        listener = shaped_mesh(name="Listener")
        bpy.ops.visemo.make_character()
        content, lanes = content_of(bpy.context.scene, listener), view(0, 80, rows=0)
    hit = hit_at(lanes, content, lanes.x_of(15), sum(lanes.words) / 2)
    assert (hit.lane, *map(round, hit.frames)) == ("heard", 9, 21)
