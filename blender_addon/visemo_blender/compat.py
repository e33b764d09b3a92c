"""Every difference between the Blender versions that we support."""

from typing import Any

import bpy

# Whether one action can animate several data-blocks.
HAS_SLOTS = bpy.app.version >= (4, 4)
GREASE_PENCIL = ("GPENCIL", "GREASEPENCIL")
# Blender 5.1 renamed them.
STRIP_START = "frame_start" if bpy.app.version < (5, 1) else "content_start"
STRIP_LEFT = "frame_final_start" if bpy.app.version < (5, 1) else "left_handle"
STRIP_END = "frame_final_end" if bpy.app.version < (5, 1) else "right_handle"
STRIP_CUT = "frame_offset_end" if bpy.app.version < (5, 3) else "right_handle_offset"
STRIP_SKIPPED = "animation_offset_start" if bpy.app.version < (5, 3) else "content_trim_start"
STRIP_DROPPED = "animation_offset_end" if bpy.app.version < (5, 3) else "content_trim_end"


def ensure_nodes(owner: Any) -> Any:
    """The node tree of a material or a world."""
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree


def strips(scene: Any) -> Any:
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.strips if HAS_SLOTS else editor.sequences


def all_strips(scene: Any) -> list[Any]:
    editor = scene.sequence_editor
    return list(editor.strips_all if HAS_SLOTS else editor.sequences_all) if editor else []


def modifier_inputs(modifier: Any) -> list[Any]:
    """The values given to geometry nodes. They were custom properties until they got a struct."""
    if not hasattr(modifier, "properties"):
        return list(modifier.values())
    inputs = getattr(modifier.properties, "inputs", None)
    sockets = (
        (getattr(inputs, each.identifier) for each in inputs.bl_rna.properties) if inputs else ()
    )
    return [socket.value for socket in sockets if hasattr(socket, "value")]


def is_retimed(strip: Any) -> bool:
    """Older Blenders, such as 4.3, do not show a sound strip's retiming keys to Python."""
    return bool(len(getattr(strip, "retiming_keys", ())))


def show_in_sequencer(workspace: Any, scene: Any) -> None:
    if bpy.app.version >= (5, 0) and workspace and not workspace.sequencer_scene:
        workspace.sequencer_scene = scene


def set_picture_format(scene: Any, file_format: str) -> None:
    if bpy.app.version >= (5, 0):
        scene.render.image_settings.media_type = "IMAGE"
    scene.render.image_settings.file_format = file_format


def layer_name(layer: Any) -> str:
    return layer.info if bpy.app.version < (4, 3) else layer.name


def all_curves(action: Any) -> list[Any]:
    if not HAS_SLOTS:
        return list(action.fcurves)
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [curve for bag in bags for curve in bag.fcurves]


def curves_of(user: Any) -> Any:
    """The F-curves that an NLA strip, or a data-block's animation data, plays."""
    if not user or not user.action:
        return ()
    if not HAS_SLOTS:
        return user.action.fcurves
    layers = user.action.layers
    bag = layers[0].strips[0].channelbag(user.action_slot) if layers and user.action_slot else None
    return bag.fcurves if bag else ()


def slot_name(strip: Any) -> str:
    """Which of its action's owners a strip plays. It stays when the owner is renamed."""
    slot = HAS_SLOTS and strip.action_slot
    return f"{slot.target_id_type} {slot.name_display}" if slot else ""


def give_channels(strip: Any, owner: Any, name: str) -> None:
    """Make room in the strip's action for the owner's F-curves."""
    if HAS_SLOTS:
        action = strip.action
        layer = action.layers[0] if action.layers else action.layers.new("Layer")
        keys = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
        strip.action_slot = action.slots.new(owner.id_type, name.removeprefix(f"{owner.id_type} "))
        keys.channelbag(strip.action_slot, ensure=True)


def copy_slot(source: Any, user: Any) -> None:
    """Have a strip or animation data play the same part of an action as another, or of its copy."""
    if HAS_SLOTS and source.action_slot:
        user.action_slot = user.action.slots[source.action_slot.identifier]


def slot_handle(user: Any) -> int:
    """Which part of its action a strip or animation data plays. It stays when that is renamed."""
    return user.action_slot_handle if HAS_SLOTS else 0


def choose_slot(user: Any, handle: int) -> None:
    """A handle of 0, as from a Blender without slots, leaves the choice to Blender."""
    if HAS_SLOTS and handle:
        user.action_slot = next((slot for slot in user.action.slots if slot.handle == handle), None)


def put_in_group(user: Any, curve: Any, name: str) -> None:
    holder = user.action
    if HAS_SLOTS:
        holder = holder.layers[0].strips[0].channelbag(user.action_slot)
    curve.group = holder.groups.get(name) or holder.groups.new(name)
