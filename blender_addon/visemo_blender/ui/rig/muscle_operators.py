"""Rigging a bare mesh, and showing its markers."""

from typing import Any

from bpy.props import BoolProperty
from mathutils import Matrix

from visemo import VisemoError
from visemo.errors import blaming, warn

from ...character.kind import kind_of, locate_face
from ...character.mapping import match
from ...character.parts import is_character, parts_of, root_of
from ...faces.added_mouth import rig_head
from ...faces.muscles import marker_objects
from ...faces.muscles.muscle_rig import check_bare, check_meshes, loose_parts, meshes_of
from ...processes.command import find_command, saved_alone
from ..background_job import JobOperator
from ..base import Operator, properties, why_locked
from ..install_offer import is_from_button, why_offline
from ..viewport import adopt, show_face


def active_root(context: Any) -> Any:
    active = context.view_layer.objects.active
    return active and root_of(active)


def marked_root(context: Any) -> Any:
    root = active_root(context)
    return root if root and marker_objects.frame_of(root) else None


@properties(
    teeth=BoolProperty(
        name="Teeth",
        description="Put teeth, a tongue and a dark lining into an empty mouth",
        default=True,
        options={"SKIP_SAVE"},
    )
)
class RigMuscles(JobOperator):
    """Give the selected head shape keys for speech and emotion, from its markers if it has any"""

    bl_idname, bl_label = "visemo.rig_muscles", "Rig with Muscles"
    has_offered = False

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        root = active_root(context)
        if not (root and kind_of(root).has_mapping and meshes_of(root)):
            return "Select a head's mesh"
        if context.mode != "OBJECT":
            return "Go to Object Mode"
        return why_locked(root)

    def arguments(self, context: Any) -> list[object]:
        root = active_root(context)
        self.root = root.name
        with blaming(root.name):
            check_bare(root)
            check_meshes([each for each in meshes_of(root) if each == context.object])
        if marker_objects.frame_of(root):
            return []
        if not find_command():
            # It can do without, so it offers the install once, and only where that could work.
            if RigMuscles.has_offered or why_offline() or not is_from_button(self):
                return []
            RigMuscles.has_offered = True
            self.advice = "Or cancel, and press it again to place the markers by hand."
        return ["find-markers", saved_alone(parts_of(root) + loose_parts(root))]

    def _rig(self, root: Any) -> None:
        rig_head(root, self.teeth if self.properties.is_property_set("teeth") else None)

    def _mark_and_rig(self, root: Any) -> object:
        """Why the animator must place the markers, if they must."""
        if not (found := self.job and self.job.answer()):
            view = locate_face(root)
            places = marker_objects.rough_places(meshes_of(root), view)
            marker_objects.add_markers(root, view, places)
            return "no face was found" if self.job else "finding a face needs the visemo command"
        frame = marker_objects.add_markers(root, Matrix(found[0]), found[1])
        try:
            self._rig(root)
        except VisemoError as error:
            return error
        marker_objects.show_markers(frame, False)
        return None

    def run(self, context: Any) -> list[Any]:
        if not (root := context.scene.objects.get(self.root)):
            raise VisemoError(f"{self.root} is gone")
        if marker_objects.frame_of(root):
            with blaming(root.name):
                self._rig(root)
        elif cause := self._mark_and_rig(root):
            show_face(context, root)
            marker_objects.look_at_markers(marker_objects.frame_of(root))
            remedy = "Move each marker to the place that it names, and press Rig Again"
            warn(f"{root.name} is not rigged yet: {cause}. {remedy}")
            return []
        if is_character(root) and "jawOpen" not in root.visemo.mapping:  # else keep their edits
            match(root)
        return [adopt(context, root)]


class ShowMarkers(Operator):
    """Show or hide the markers that the muscles are laid by"""

    bl_idname, bl_label = "visemo.show_markers", "Markers"

    @classmethod
    def obstacle(cls, context: Any) -> str | None:
        return None if marked_root(context) else "Select a head that was rigged with muscles"

    def run(self, context: Any) -> list[Any]:
        frame = marker_objects.frame_of(marked_root(context))
        marker_objects.show_markers(frame, frame.hide_viewport)
        return []


CLASSES = (RigMuscles, ShowMarkers)
