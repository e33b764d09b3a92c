"""Moving and deleting what the timeline shows."""

from bpy.types import Context, OperatorProperties, Scene

from visemo import VisemoError
from visemo.acting.emotion.catalog import find_emotion
from visemo.speech.line_edits import BRIEF, Gesture

from ...gaze import targets
from ...props import EnumProperty, FloatProperty, StringProperty
from ...settings import Character
from ...timeline import gestures, lines
from ...timeline.cues import Cast
from ...timeline.dials import emotion_path, set_dial
from ...timeline.emotion_keys import key_own_emotions, keyed_emotions, lines_on, move_emotion
from ...timeline.key_runs import Run, delete_run, runs_of, shift_keys
from ...timeline.sound_strips import frame_rate
from ..active import shown_character
from ..base import UNSAVED, DirectingOperator, enum_items
from .items import KINDS, Item, items_of, pose_curves

NEAR = 0.5  # frames


def _gesture(scene: Scene, item: Item) -> Gesture:
    rate = float(frame_rate(scene))
    return Gesture(
        item.name, item.first / rate, item.kind == "gesture", (item.last - item.first) / rate
    )


def _pose_run(character: Character, item: Item) -> Run:
    return next(run for run in runs_of(pose_curves(character)) if run.first == item.first)


def _take_number(scene: Scene, character: Character, item: Item) -> int:
    pairs = zip(character.visemo.lines, Cast(scene).lines(character), strict=True)
    return [(line.name, own.frames[0]) for line, own in pairs].index((item.name, int(item.first)))


class ItemOperator(DirectingOperator):
    """Acts on the item of a kind that is on a frame. Its `name` chooses among several."""

    def missing(self) -> VisemoError:
        given = self.properties
        return VisemoError(f"There is no {given.name or given.kind} on frame {given.frame:g}")

    def item(self, scene: Scene, character: Character) -> Item:
        kind, name, frame = self.properties.kind, self.properties.name, self.properties.frame
        alike = (e for e in items_of(scene, character) if e.kind == kind and name in ("", e.name))
        nearest = min(alike, key=lambda each: each.distance(frame), default=None)
        if nearest and nearest.distance(frame) <= NEAR:
            return nearest
        if kind == "gesture" and name in BRIEF:
            return Item(kind, name, frame, frame, is_automatic=True)
        raise self.missing()

    def emotion_run(self, scene: Scene, character: Character) -> tuple[str, Run | None]:
        """Return the emotion's name, and its run unless its dial shows it throughout."""
        name, frame = find_emotion(self.properties.name), self.properties.frame
        if name not in keyed_emotions(character) and character.path_resolve(emotion_path(name)):
            return name, None
        for line in lines_on(scene, character, (frame, frame)):
            key_own_emotions(scene, line)
        curve = keyed_emotions(character).get(name)
        for run in runs_of([curve] if curve else []):
            if run.first <= frame <= run.last:
                return name, run
        raise self.missing()


KIND = EnumProperty(items=enum_items(KINDS), options=UNSAVED)
NAME, FRAME = StringProperty(options=UNSAVED), FloatProperty(options=UNSAVED)


class MoveItem(ItemOperator):
    """Move a gesture, an emotion, a pose, a look or a take, or one of its ends"""

    bl_idname, bl_label = "visemo.move_item", "Move on the Timeline"
    kind, name, frame = KIND, NAME, FRAME
    frames = FloatProperty(options=UNSAVED)
    side = EnumProperty(items=enum_items(["both", "start", "end"]), options=UNSAVED)

    def _move(self, scene: Scene, character: Character, item: Item, side: str) -> None:
        moved = item.moved(self.frames, "" if item.is_moment else side)
        match item.kind:
            case "gesture":
                gestures.take_away(scene, character, _gesture(scene, item))
                gestures.put(scene, character, _gesture(scene, moved))
            case "pose":
                run = _pose_run(character, item)
                keys = {each.data_path: run.keys_of(each, side) for each in pose_curves(character)}
                shift_keys(character, keys, self.frames)
            case "look":
                number = next(n for n, at, _ in targets.keyed_looks(character) if at == item.first)
                targets.drop_look(scene, character, item.first, item.last)
                targets.key_look(scene, character, number, moved.first, moved.last)
            case "take" if not side:
                line = character.visemo.lines[_take_number(scene, character, item)]
                line.frame += round(self.frames)
            case "take":
                raise VisemoError("A take moves only as a whole")
            case _:
                raise VisemoError(f"The {item.name} here was removed; bring it back to move it")

    def run(self, context: Context) -> list[Character]:
        scene, character = context.scene, shown_character(context)
        side = "" if self.side == "both" else self.side
        if self.kind != "emotion":
            self._move(scene, character, self.item(scene, character), side)
            return [character]
        name, run = self.emotion_run(scene, character)
        if run:
            move_emotion(character, name, run, side, self.frames)
        else:
            self.report({"WARNING"}, f"{name.capitalize()} has no keys to move")
        return [character]


class DeleteItem(ItemOperator):
    bl_idname, bl_label = "visemo.delete_item", "Delete from the Timeline"
    kind, name, frame = KIND, NAME, FRAME

    @classmethod
    def description(cls, _: Context, given: OperatorProperties) -> str:
        does = "Undo the removal" if given.kind == "removed" else "Take it away"
        return f"{does}. So does X or Delete, over it"

    def _delete(self, scene: Scene, character: Character, item: Item) -> None:
        match item.kind:
            case "gesture" | "removed":
                gestures.take_away(scene, character, _gesture(scene, item))
            case "pose":
                delete_run(character, pose_curves(character), _pose_run(character, item))
            case "look":
                targets.drop_look(scene, character, item.first, item.last)
            case "take":
                lines.remove_line(scene, character, _take_number(scene, character, item))

    def run(self, context: Context) -> list[Character]:
        scene, character = context.scene, shown_character(context)
        if self.kind != "emotion":
            self._delete(scene, character, self.item(scene, character))
            return [character]
        name, run = self.emotion_run(scene, character)
        if run:
            delete_run(character, [keyed_emotions(character)[name]], run)
        else:
            set_dial(character, emotion_path(name), 0)
        return [character]
