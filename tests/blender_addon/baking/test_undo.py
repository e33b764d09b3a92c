"""The interface pushes its undo step before the update in which the bake follows an edit."""

import bpy
import pytest

from scenes import (
    curve,
    link,
    link_cast,
    needs_sound,
    new_file,
    push_undo,
    redo,
    save_cast,
    settle,
    speaker,
    undo,
)
from visemo_blender.character.nla import our_strip
from visemo_blender.compat import STRIP_START, strips


def begin():
    """Two steps, so that the character is the same in the last one and in the edit's."""
    settle()
    push_undo()
    link("Prop", None)
    push_undo()
    return curve("jawOpen")


def assert_undoes_and_redoes(jaw):
    push_undo()
    edited = curve("jawOpen", frames=range(1, 500, 3))
    for _ in range(2):
        undo()
        assert jaw.max() > 0.2
        assert curve("jawOpen") == pytest.approx(jaw, abs=0.01)
        redo()
        assert curve("jawOpen", frames=range(1, 500, 3)) == pytest.approx(edited, abs=0.01)


@pytest.mark.parametrize("end", [400, 20])
def test_a_new_end_frame_can_be_undone(end):
    speaker()
    jaw, action = begin(), bpy.data.actions[0].session_uid
    bpy.context.scene.frame_end = end
    assert_undoes_and_redoes(jaw)
    assert bpy.data.actions[0].session_uid == action


@needs_sound
def test_a_strip_dragged_past_the_end_can_be_undone():
    speaker()
    jaw = begin()
    setattr(strips(bpy.context.scene)[0], STRIP_START, 300)
    assert_undoes_and_redoes(jaw)


def test_an_edit_that_gives_a_duplicate_its_own_action_can_be_undone():
    rig = speaker()
    twin = rig.copy()
    bpy.context.scene.collection.objects.link(twin)
    twin.visemo["converses"] = rig.visemo["converses"] = False
    jaw = begin()
    bpy.context.scene.frame_end = 400
    assert_undoes_and_redoes(jaw)
    one, other = (our_strip(bpy.data.objects[name]).action for name in ("Rig", "Rig.001"))
    assert one != other


def test_the_first_edit_of_a_linked_character_can_be_undone(tmp_path, mam):
    speaker(mam)
    library = save_cast(tmp_path / "cast.blend")
    new_file()
    link_cast(library)
    jaw = begin()
    assert not bpy.data.objects["Face"].data.override_library
    bpy.context.scene.frame_end = 400
    assert_undoes_and_redoes(jaw)
    assert bpy.data.objects["Face"].data.override_library
