"""What an open .blend holds and plays, as plain values. Both releases run this."""

import bpy

FRAMES = range(1, 200, 3)


def played():
    """Every shape key, bone and keyed node of the scene, on each of some frames."""
    rows = []
    for frame in FRAMES:
        bpy.context.scene.frame_set(frame)
        row = [key.value for shapes in bpy.data.shape_keys for key in shapes.key_blocks]
        for bone in bpy.data.objects["Rig"].pose.bones:
            row += list(bone.rotation_quaternion)
        for material in bpy.data.objects["photo"].data.materials:
            nodes = material.node_tree.nodes
            row += [node.outputs[0].default_value for node in nodes if " weight" in node.name]
        rows.append(row)
    bpy.context.scene.frame_set(1)
    return rows


def settings_of(holder, path=""):
    """Each value under `holder`, by its path."""
    values = {}
    for each in holder.bl_rna.properties:
        value, own = getattr(holder, each.identifier), f"{path}.{each.identifier}"
        if each.identifier == "rna_type":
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
    for name in ("Rig", "photo", "Sketch"):
        values |= settings_of(bpy.data.objects[name].visemo, name)
    return values
