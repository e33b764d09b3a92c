"""Headless rendering and the `visemo` command. Only the names here are public."""

from .rendering.bare_meshes import face_from_mesh
from .rendering.contact_sheets import sheet
from .rendering.outputs import render
from .rendering.photo_faces import face_from_folder, face_from_portrait, face_from_rig

__all__ = [
    "face_from_folder",
    "face_from_mesh",
    "face_from_portrait",
    "face_from_rig",
    "render",
    "sheet",
]
