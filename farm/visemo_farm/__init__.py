"""Headless rendering and the `visemo` command. Only the names here are public."""

from .faces import face_from_folder, face_from_portrait, face_from_rig
from .meshes import face_from_mesh
from .rendering import render
from .sheets import sheet

__all__ = [
    "face_from_folder",
    "face_from_mesh",
    "face_from_portrait",
    "face_from_rig",
    "render",
    "sheet",
]
