"""Run by 62a1871, whose modules these are: stores one of everything."""

import os

from visemo.attitudes.catalog import find_attitude
from visemo.emotion.catalog import emotions
from visemo.photo.face import load_face

from released.storing import note_readings, store_common
from visemo.capture.take import dumps


def mark(mesh):
    from visemo_blender.framing import locate_face
    from visemo_blender.muscles.markers import add_markers, average_places

    add_markers(mesh, locate_face(mesh), average_places())


store_common(mark)
note_readings(find_attitude, emotions, load_face, dumps)
os._exit(0)
