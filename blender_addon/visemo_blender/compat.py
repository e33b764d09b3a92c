"""Every difference between the Blender versions that we support."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy import types
from bpy.types import (
    Action,
    AnimData,
    Armature,
    FCurve,
    Key,
    Material,
    Mesh,
    Modifier,
    NlaStrip,
    NodeTree,
    Object,
    Scene,
    WorkSpace,
    World,
)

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

# `Animated` is a data-block that may have animation data, and `Strip` is the sequencer's.
if TYPE_CHECKING:
    Strip = types.Strip
    SoundStrip = types.SoundStrip
    ObjectData = Mesh | Armature | types.GreasePencil | types.Curve | types.Camera | types.Light
    Animated = Object | Key | NodeTree | Material | World | Scene | ObjectData
else:
    Animated = types.ID
    Strip = types.Strip if HAS_SLOTS else types.Sequence
    SoundStrip = types.SoundStrip if HAS_SLOTS else types.SoundSequence
ActionUser = AnimData | NlaStrip


def mesh_of(obj: Object) -> Mesh:
    return cast(Mesh, obj.data)


def bones_of(armature: Object) -> "types.ArmatureBones":
    return cast(Armature, armature.data).bones


def shape_keys_of(obj: Object) -> Key | None:
    return getattr(obj.data, "shape_keys", None)


def ensure_nodes(owner: Material | World) -> NodeTree:
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree


def strips(scene: Scene) -> "types.StripsTopLevel":
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.strips if HAS_SLOTS else editor.sequences  # type: ignore[attr-defined]


def all_strips(scene: Scene) -> list[Strip]:
    editor = scene.sequence_editor
    return list(getattr(editor, "strips_all" if HAS_SLOTS else "sequences_all", ()))


def modifier_inputs(modifier: Modifier) -> list[Any]:
    """The values given to geometry nodes. They were custom properties until they got a struct."""
    if not hasattr(modifier, "properties"):
        return list(modifier.values())
    inputs = getattr(modifier.properties, "inputs", None)
    sockets = (
        (getattr(inputs, each.identifier) for each in inputs.bl_rna.properties) if inputs else ()
    )
    return [socket.value for socket in sockets if hasattr(socket, "value")]


def is_retimed(strip: Strip) -> bool:
    """Older Blenders, such as 4.3, do not show a sound strip's retiming keys to Python."""
    return bool(len(getattr(strip, "retiming_keys", ())))


def show_in_sequencer(workspace: WorkSpace | None, scene: Scene) -> None:
    if bpy.app.version >= (5, 0) and workspace and not workspace.sequencer_scene:
        workspace.sequencer_scene = scene


def set_picture_format(scene: Scene, file_format: str) -> None:
    if bpy.app.version >= (5, 0):
        scene.render.image_settings.media_type = "IMAGE"
    scene.render.image_settings.file_format = file_format  # type: ignore[assignment]


def layer_name(layer: "types.GreasePencilLayer") -> str:
    return getattr(layer, "info" if bpy.app.version < (4, 3) else "name")


def _keyframe_strips(action: Action) -> "list[types.ActionKeyframeStrip]":
    strips = (strip for layer in action.layers for strip in layer.strips)
    return [strip for strip in strips if isinstance(strip, types.ActionKeyframeStrip)]


def all_curves(action: Action) -> list[FCurve]:
    if not HAS_SLOTS:
        return list(action.fcurves)  # type: ignore[attr-defined]
    bags = (bag for strip in _keyframe_strips(action) for bag in strip.channelbags)
    return [curve for bag in bags for curve in bag.fcurves]


def _channelbag(user: ActionUser) -> "types.ActionChannelbag | None":
    """Return what has the F-curves and their groups. Before slots, that was the action itself."""
    if not HAS_SLOTS:
        return cast("types.ActionChannelbag", user.action)
    strips = _keyframe_strips(user.action) if user.action and user.action_slot else []
    return strips[0].channelbag(user.action_slot) if strips else None


def curves_of(user: ActionUser | None) -> "types.ActionChannelbagFCurves":
    """The F-curves of an NLA strip or an active action. Where there is no room for any: `()`."""
    bag = _channelbag(user) if user else None
    return bag.fcurves if bag else cast("types.ActionChannelbagFCurves", ())


def active_curves(animation: AnimData) -> Sequence[FCurve]:
    """List the curves of the active action, which tweak mode puts aside for a strip's."""
    if not animation.use_tweak_mode:
        return curves_of(animation)[:]
    if not (action := animation.action_tweak_storage):
        return []
    if not HAS_SLOTS:
        return all_curves(action)
    bags = (bag for strip in _keyframe_strips(action) for bag in strip.channelbags)
    handle = animation.action_slot_handle_tweak_storage
    return [curve for bag in bags if bag.slot_handle == handle for curve in bag.fcurves]


def slot_name(strip: NlaStrip) -> str:
    """Which of its action's owners a strip plays. It stays when the owner is renamed."""
    slot = HAS_SLOTS and strip.action_slot
    return f"{slot.target_id_type} {slot.name_display}" if slot else ""


def give_channels(strip: NlaStrip, owner: Animated, name: str) -> None:
    """Make room in the strip's action for the owner's F-curves."""
    if HAS_SLOTS:
        action = strip.action
        layer = action.layers[0] if action.layers else action.layers.new("Layer")
        if not layer.strips:
            layer.strips.new(type="KEYFRAME")
        strip.action_slot = action.slots.new(owner.id_type, name.removeprefix(f"{owner.id_type} "))
        _keyframe_strips(action)[0].channelbag(strip.action_slot, ensure=True)


def copy_slot(source: ActionUser, user: ActionUser) -> None:
    """Have a strip or animation data play the same part of an action as another, or of its copy."""
    if HAS_SLOTS and source.action_slot:
        user.action_slot = user.action.slots[source.action_slot.identifier]


def slot_handle(user: ActionUser) -> int:
    """Which part of its action a strip or animation data plays. It stays when that is renamed."""
    return user.action_slot_handle if HAS_SLOTS else 0


def choose_slot(user: ActionUser, handle: int) -> None:
    """A handle of 0, as from a Blender without slots, leaves the choice to Blender."""
    if HAS_SLOTS and handle:
        user.action_slot = next((slot for slot in user.action.slots if slot.handle == handle), None)


def put_in_group(user: ActionUser, curve: FCurve, name: str) -> None:
    groups = _channelbag(user).groups
    curve.group = groups.get(name) or groups.new(name)
