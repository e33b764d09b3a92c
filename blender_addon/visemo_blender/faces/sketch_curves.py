"""A sketch as curves with shape keys, under an empty that stands between its eyes."""

from itertools import groupby
from typing import Any, cast

import bpy
import numpy as np
from bpy.types import Collection, Context, Curve, Object, Scene
from mathutils import Color, Matrix

from visemo.faces.face import Size
from visemo.faces.sketch import LineDrawing
from visemo.faces.sketch.grammar import Sketch, Spline
from visemo.faces.sketch.outlines import picture_scale

from ..character.kind import FlatView
from .materials import flat_material, rgb
from .meshes import METRES, add_object, add_shape_key
from .rig import Rig

MARK = "visemo_sketch"  # on its root
LAYER = 0.0002  # metres between one part and the next
BOLDER = 1.15  # Blender mixes edges in linear light, which thins a dark line
SMALLEST_MOVE = 0.01


def linear(colour: str) -> tuple[float, ...]:
    return Color(rgb(colour).tolist()).from_srgb_to_scene_linear()[:]


def _add_curves(curves: list[Spline], keys: list[str], collection: Collection) -> Object:
    """Lines are tubes whose radius is keyed, pressed flat."""
    name, is_fill = curves[0].part.replace("_", " ").capitalize(), curves[0].kind == "fill"
    data = bpy.data.curves.new(name if is_fill else f"{name} line", "CURVE")
    data.dimensions, data.resolution_u = "2D", 8
    data.fill_mode, data.bevel_depth = ("FRONT", 0) if is_fill else ("NONE", BOLDER * METRES / 2)  # type: ignore[assignment]
    for curve in curves:
        spline = data.splines.new("NURBS")
        spline.points.add(curve.points.shape[1] - 1)
        for point, (x, y, width) in zip(spline.points, curve.points[0], strict=True):
            point.co, point.radius = (x * METRES, y * METRES, 0, 1), width
        spline.order_u, spline.use_cyclic_u = 4, curve.kind != "stroke"
    obj = add_object(data.name, data, collection)
    obj.rotation_euler.x, obj.scale.z = np.pi / 2, LAYER / METRES / 10
    rest, *moves = np.concatenate([curve.points for curve in curves], 1)
    for name, move in zip(keys, moves, strict=True):
        if np.abs(move).max() > SMALLEST_MOVE:
            key = add_shape_key(obj, name)
            for point, (x, y, width) in zip(cast(Any, key.data), rest + move, strict=True):
                point.co, point.radius = (x * METRES, y * METRES, 0), width
    return obj


def add_sketch(scene: Scene, sketch: Sketch) -> Object:
    scene.collection.children.link(collection := bpy.data.collections.new("Sketch"))
    root = add_object("Sketch", None, collection)
    root[MARK], root.empty_display_size = True, 0.01
    colours = dict.fromkeys(curve.colour for curve in sketch.curves)
    materials = {colour: flat_material(f"Sketch {colour}", linear(colour)) for colour in colours}
    parts = groupby(sketch.curves, lambda curve: (curve.part, curve.kind == "fill", curve.colour))
    for number, ((_, _, colour), curves) in enumerate(parts):
        obj = _add_curves(list(curves), sketch.keys, collection)
        obj.parent, obj.location.y = root, -number * LAYER
        cast(Curve, obj.data).materials.append(materials[colour])
    return root


class SketchCurves(Rig):
    shading = "flat"

    def is_named(self, name: str) -> bool:
        return LineDrawing.is_named(name)

    def add(self, context: Context, name: str, transparent: bool) -> Object:
        sketch = LineDrawing(name).sketch
        return add_sketch(context.scene, sketch.alone() if transparent else sketch)

    def view(self, root: Object, name: str, size: Size) -> FlatView:
        """Frame the sketch as the core's painter does."""
        scale, top = picture_scale(size)
        return FlatView(
            centre=(0, (top - size[1] / scale / 2) * METRES),
            width=size[0] / scale * METRES,
            paper=linear(LineDrawing(name).sketch.paper),
        )

    def marks(self, obj: Object) -> bool:
        return bool(obj.get(MARK))

    def locate(self, root: Object) -> Matrix:
        return root.matrix_world.copy()
