"""Operators, panels and menus: a thin layer over the rest of the add-on."""

import pkgutil
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import bpy
from bpy.types import Context, Menu

from . import editor, icons
from .dialogue import panel as scene_panel
from .direction import palette
from .farm import submission
from .install_offer import Installing
from .rig import drawing_previews
from .viewport import cancel_timer

# The sidebar shows these modules' panels in this order, and each module's from the top down.
PANELS = (
    "dialogue.panel",
    "main_panel",
    "direction.palette",
    "direction.panels",
    "rig.drawings",
    "rig.teaching",
    "rig.muscles",
    "rig.mapping",
    "farm.panel",
)


def _find_classes() -> Iterator[Any]:
    """Yield every class in this package that sets a `bl_idname`."""
    found = (module.name for module in pkgutil.walk_packages(__path__, f"{__name__}."))
    for name in dict.fromkeys([*(f"{__name__}.{name}" for name in PANELS), *found]):
        for each in vars(import_module(name)).values():
            if isinstance(each, type) and each.__module__ == name and "bl_idname" in vars(each):
                yield each


# An operator's groups of properties must be registered before it.
CLASSES = sorted(_find_classes(), key=lambda each: not issubclass(each, bpy.types.PropertyGroup))


def _import_menu(menu: Menu, _: Context) -> None:
    menu.layout.operator(
        "visemo.import_line", text="Visemo Line or Script (.TextGrid, .fountain, sound)"
    )
    menu.layout.operator(
        "visemo.import_take", text="Visemo Take (.c3d, .trc, .csv, .txt, .fap, video)"
    )
    menu.layout.operator(
        "visemo.import_face", text="Visemo Face (.face, .vrm, .glb, .fbx, folder of drawings)"
    )


def _export_menu(menu: Menu, _: Context) -> None:
    menu.layout.operator("visemo.export", text="Visemo Performance")
    menu.layout.operator("visemo.export_clip", text="Visemo Character as One Clip (.glb)")
    menu.layout.operator("visemo.export_captions", text="Visemo Captions (.srt, .vtt)")


def _add_menu(menu: Menu, _: Context) -> None:
    menu.layout.operator("visemo.add_head", text="Visemo Head", icon="USER")
    menu.layout.operator("visemo.add_sketch", text="Visemo Sketch", icon="GREASEPENCIL")
    menu.layout.operator_context = "INVOKE_DEFAULT"
    menu.layout.operator_menu_enum(
        "visemo.make_face", "source", text="Visemo 2D Face", icon="IMAGE_DATA"
    )


MENUS = {
    "TOPBAR_MT_file_import": _import_menu,
    "TOPBAR_MT_file_export": _export_menu,
    "VIEW3D_MT_add": _add_menu,
}


def register() -> None:
    for each in CLASSES:
        bpy.utils.register_class(each)
    for name, draw in MENUS.items():
        getattr(bpy.types, name).append(draw)
    editor.attach()
    palette.attach()
    scene_panel.attach()


def unregister() -> None:
    for name, draw in MENUS.items():
        getattr(bpy.types, name).remove(draw)
    editor.detach()
    palette.detach()
    scene_panel.detach()
    submission.stop()
    Installing.stop()
    icons.release()
    drawing_previews.release()
    cancel_timer()
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
