"""What an open .blend holds and plays, as plain values. Every release runs this."""

import zlib

import bpy

FRAMES = range(1, 200, 3)
# The bake may bring its own notes up to date: its fingerprint, and the scene that had the strips.
NOT_COMPARED = "rna_type", "baked", "heard_in"


def characters():
    return [each for each in bpy.context.scene.objects if each.visemo.lines]


def pose_of(character):
    """Its shape keys, bones and keyed nodes."""
    values = []
    for part in sorted([character, *character.children_recursive], key=lambda each: each.name):
        if shapes := getattr(part.data, "shape_keys", None):
            values += [key.value for key in shapes.key_blocks]
        for bone in part.pose.bones if part.pose else ():
            values += list(bone.rotation_quaternion)
        for slot in part.material_slots:
            nodes = slot.material.node_tree.nodes if slot.material.node_tree else ()
            values += [node.outputs[0].default_value for node in nodes if " weight" in node.name]
    return values


def played():
    """Each character's pose on each of some frames, by its name."""
    poses = {each.name: [] for each in characters()}
    for frame in FRAMES:
        bpy.context.scene.frame_set(frame)
        for each in characters():
            poses[each.name].append(pose_of(each))
    bpy.context.scene.frame_set(1)
    return poses


def keys():
    """A checksum of the keys and handles of each action that is in use, by its name."""
    sums = {}
    for action in (each for each in bpy.data.actions if each.users):
        strips = (strip for layer in action.layers for strip in layer.strips)
        curves = (curve for strip in strips for bag in strip.channelbags for curve in bag.fcurves)
        points = (key for curve in curves for key in curve.keyframe_points)
        values = [(*key.co, *key.handle_left, *key.handle_right) for key in points]
        sums[action.name_full] = zlib.crc32(repr(values).encode())
    return sums


def settings_of(holder, path=""):
    """Each value under `holder`, by its path."""
    values = {}
    for each in holder.bl_rna.properties:
        value, own = getattr(holder, each.identifier), f"{path}.{each.identifier}"
        if each.identifier in NOT_COMPARED:
            continue
        if each.type == "COLLECTION":
            for index, item in enumerate(value):
                values |= settings_of(item, f"{own}[{index}]")
        elif isinstance(value, bpy.types.PropertyGroup):
            values |= settings_of(value, own)
        elif each.type == "POINTER":
            values[own] = value and value.name
        else:
            values[own] = list(value) if getattr(each, "is_array", False) else value
    return values


def stored():
    values = {"markers": [[each.frame, each.name] for each in bpy.context.scene.timeline_markers]}
    for each in characters():
        values |= settings_of(each.visemo, each.name)
    return values


def observe():
    return {"stored": stored(), "keys": keys(), "played": played()}
