"""Every difference between the Blender versions that we support."""

from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy import types
from bpy.types import Action, AnimData, FCurve, Key, Material, Mesh, NlaStrip, Object, Scene, World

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
    ObjectData = types.Armature | types.GreasePencil | types.Curve | types.Camera | types.Light
    Animated = Object | Mesh | Key | types.NodeTree | Material | World | Scene | ObjectData
else:
    Animated = types.ID
    Strip = types.Strip if HAS_SLOTS else types.Sequence
    SoundStrip = types.SoundStrip if HAS_SLOTS else types.SoundSequence
ActionUser = AnimData | NlaStrip


def mesh_of(obj: Object) -> Mesh:
    return cast(Mesh, obj.data)


def bones_of(armature: Object) -> "types.ArmatureBones":
    return cast(types.Armature, armature.data).bones


def shape_keys_of(obj: Object) -> Key | None:
    return getattr(obj.data, "shape_keys", None)


def ensure_nodes(owner: Material | World) -> types.NodeTree:
    if bpy.app.version < (5, 0):
        owner.use_nodes = True
    return owner.node_tree


def strips(scene: Scene) -> "types.StripsTopLevel":
    editor = scene.sequence_editor or scene.sequence_editor_create()
    return editor.strips if HAS_SLOTS else editor.sequences  # type: ignore[attr-defined]


def all_strips(scene: Scene) -> list[Strip]:
    editor = scene.sequence_editor
    return list(getattr(editor, "strips_all" if HAS_SLOTS else "sequences_all", ()))


def modifier_inputs(modifier: types.Modifier) -> list[Any]:
    """List the inputs of geometry nodes, which were custom properties until they got a struct."""
    if not hasattr(modifier, "properties"):
        return list(modifier.values())
    inputs = getattr(modifier.properties, "inputs", None)
    names = inputs.bl_rna.properties.keys() if inputs else []
    sockets = (getattr(inputs, name) for name in names)
    return [socket.value for socket in sockets if hasattr(socket, "value")]


def is_retimed(strip: Strip) -> bool:
    """Older Blenders, such as 4.3, do not show a sound strip's retiming keys to Python."""
    return bool(len(getattr(strip, "retiming_keys", ())))


def show_in_sequencer(workspace: types.WorkSpace | None, scene: Scene) -> None:
    if bpy.app.version >= (5, 0) and workspace and not workspace.sequencer_scene:
        workspace.sequencer_scene = scene


def set_picture_format(scene: Scene, file_format: str) -> None:
    if bpy.app.version >= (5, 0):
        scene.render.image_settings.media_type = "IMAGE"
    scene.render.image_settings.file_format = file_format  # type: ignore[assignment]


def video_format(scene: Scene) -> list[tuple[types.bpy_struct, str, object]]:
    """List the changes that have a scene render a video. Undone in reverse, they restore it."""
    settings = scene.render.image_settings
    kept = ("color_depth", "color_mode", "file_format")  # which change with the media
    same = [(settings, name, getattr(settings, name)) for name in kept]
    name, value = (
        ("media_type", "VIDEO") if bpy.app.version >= (5, 0) else ("file_format", "FFMPEG")
    )
    return [*same, (settings, name, value), (settings, "color_mode", "RGB")]


def layer_name(layer: "types.GreasePencilLayer") -> str:
    return getattr(layer, "info" if bpy.app.version < (4, 3) else "name")


def layer_groups(layer: "types.GreasePencilLayer") -> list["types.GreasePencilLayerGroup"]:
    """List the groups that a layer is in, from the outermost. They came with Blender 4.3."""
    group = getattr(layer, "parent_group", None)
    return [*layer_groups(group), group] if group else []


def layer_points(layer: "types.GreasePencilLayer") -> list[list[float]]:
    """List the points of all the layer's frames, in its object's space."""
    if bpy.app.version < (4, 3):
        frames = cast(Any, layer.frames)
        return [point.co[:] for each in frames for line in each.strokes for point in line.points]
    drawings: list[Any] = [frame.drawing for frame in layer.frames if frame.drawing]
    places = filter(None, (drawing.attributes.get("position") for drawing in drawings))
    points = (point.vector for each in places for point in each.data)
    return [list(layer.matrix_local @ point) for point in points]


def time_offsets(obj: Object) -> list[tuple["types.GreasePencilTimeModifier", str]]:
    """List the Time Offsets that show a fixed frame, each with its layer or group."""
    stack = [*obj.modifiers, *getattr(obj, "grease_pencil_modifiers", ())]
    timed = (each for each in stack if each.type in ("GREASE_PENCIL_TIME", "GP_TIME"))
    fixed = [each for each in cast(Any, timed) if each.mode == "FIX"]
    filters = ("tree_node_filter", "layer_filter", "layer")  # by version
    return [(each, next(getattr(each, f) for f in filters if hasattr(each, f))) for each in fixed]


def _keyframe_strip(action: Action) -> "types.ActionKeyframeStrip | None":
    """Blender allows an action one layer, with one strip."""
    strips = action.layers[0].strips if action.layers else None
    return cast("types.ActionKeyframeStrip", strips[0]) if strips else None


def all_curves(action: Action, slot_handle: int | None = None) -> list[FCurve]:
    if not HAS_SLOTS:
        return list(action.fcurves)  # type: ignore[attr-defined]
    bags = strip.channelbags[:] if (strip := _keyframe_strip(action)) else []
    return [each for bag in bags if slot_handle in (None, bag.slot_handle) for each in bag.fcurves]


def _channelbag(user: ActionUser) -> "types.ActionChannelbag | None":
    """Return what has the F-curves and their groups. Before slots, that was the action itself."""
    if not HAS_SLOTS:
        return cast("types.ActionChannelbag", user.action)
    strip = _keyframe_strip(user.action) if user.action and user.action_slot else None
    return strip.channelbag(user.action_slot) if strip else None


def curves_of(user: ActionUser | None) -> "types.ActionChannelbagFCurves":
    """Return the F-curves of an NLA strip or an active action, or `()` if it can have none."""
    bag = _channelbag(user) if user else None
    return bag.fcurves if bag else cast("types.ActionChannelbagFCurves", ())


def active_curves(animation: AnimData) -> list[FCurve]:
    """List the curves of the active action, which tweak mode puts aside for a strip's."""
    if not animation.use_tweak_mode:
        return list(curves_of(animation))
    handle = animation.action_slot_handle_tweak_storage if HAS_SLOTS else None
    return all_curves(action, handle) if (action := animation.action_tweak_storage) else []


def slot_name(strip: NlaStrip) -> str:
    """Name the slot that a strip plays. The name stays when the owner is renamed."""
    slot = HAS_SLOTS and strip.action_slot
    return f"{slot.target_id_type} {slot.name_display}" if slot else ""


def give_channels(user: ActionUser, owner: Animated, name: str) -> None:
    """Make room in the action for the owner's F-curves."""
    if HAS_SLOTS:
        action = user.action
        layer = action.layers[0] if action.layers else action.layers.new("Layer")
        if not layer.strips:
            layer.strips.new(type="KEYFRAME")
        user.action_slot = action.slots.new(owner.id_type, name.removeprefix(f"{owner.id_type} "))
        _keyframe_strip(action).channelbag(user.action_slot, ensure=True)


def copy_slot(source: ActionUser, user: ActionUser) -> None:
    if HAS_SLOTS and source.action_slot:
        user.action_slot = user.action.slots[source.action_slot.identifier]


def slot_handle(user: ActionUser) -> int:
    return user.action_slot_handle if HAS_SLOTS else 0


def choose_slot(user: ActionUser, handle: int) -> None:
    """A handle of 0, as from a Blender without slots, leaves the choice to Blender."""
    if HAS_SLOTS and handle:
        user.action_slot = next((slot for slot in user.action.slots if slot.handle == handle), None)


def put_in_group(user: ActionUser, curve: FCurve, name: str) -> None:
    groups = _channelbag(user).groups
    curve.group = groups.get(name) or groups.new(name)
