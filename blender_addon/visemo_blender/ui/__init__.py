"""Operators, panels and menus: a thin layer over the rest of the add-on."""

from typing import Any

import bpy

from . import direction, editor, farm, icons, lines, main_panel, rig, setup
from .viewport import cancel_timer

# The panels show in this order.
CLASSES = [
    each
    for part in (setup, editor, lines, main_panel, direction, rig, farm)
    for each in part.CLASSES
]


def _import_menu(menu: Any, _: Any) -> None:
    menu.layout.operator("visemo.import_line", text="Visemo Line (.TextGrid, other timings, sound)")
    menu.layout.operator(
        "visemo.import_take", text="Visemo Take (.c3d, .trc, .csv, .txt, .fap, video)"
    )
    menu.layout.operator(
        "visemo.import_face", text="Visemo Face (.face, .vrm, .glb, .fbx, drawn mouths)"
    )


def _export_menu(menu: Any, _: Any) -> None:
    menu.layout.operator("visemo.export", text="Visemo Performance")
    menu.layout.operator("visemo.export_clip", text="Visemo Character as One Clip (.glb)")


def _add_menu(menu: Any, _: Any) -> None:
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


def unregister() -> None:
    for name, draw in MENUS.items():
        getattr(bpy.types, name).remove(draw)
    editor.detach()
    farm.submission.stop()
    setup.install.stop()
    icons.release()
    cancel_timer()
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
