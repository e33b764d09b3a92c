"""Every difference between the Blender versions that we support."""

from typing import Any

import bpy


def ensure_nodes(owner: Any) -> Any:
    """The node tree of a material or a world."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree


def strips(scene: Any) -> Any:
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.sequences if bpy.app.version < (4, 4) else editor.strips


def new_action(owner: Any, name: str) -> Any:
    """Give `owner` a new action, and return the action's F-curves."""
    action = bpy.data.actions.new(name)
    animation = owner.animation_data_create()
    animation.action = action
    if bpy.app.version < (4, 4):
        return action.fcurves
    animation.action_slot = action.slots.new(owner.id_type, owner.name)
    strip = action.layers.new("Layer").strips.new(type="KEYFRAME")
    return strip.channelbag(animation.action_slot, ensure=True).fcurves
