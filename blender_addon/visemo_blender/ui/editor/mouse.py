"""Clicks and drags in the editor's lanes. Each ends in one of the documented operators."""

from bpy.types import Context, Event, Menu, Operator

from ...baking.baker import baker
from ..active import shown_character
from ..base import DirectingOperator, OperatorCall, OperatorResult, visemo_ops
from ..direction.word_edits import RetypeWord
from ..screen import redraw
from ..selection import Span, select_frames, selected_frames
from .automatic import automatic
from .content import Content
from .hits import Hit, hit_at
from .menus import draw_gesture_menu, draw_item_menu, draw_menu, toggle_emphasis
from .painting import dragged, editable

DRAG = 4  # pixels
OWN = ("word", "phone")  # the lanes of a line


def _move_playhead(context: Context, frames: Span | None) -> None:
    """Move the playhead into the frames, so that the face shows what is about to be changed."""
    scene, is_playing = context.scene, context.screen.is_animation_playing
    if frames and not (is_playing or frames[0] <= scene.frame_current <= frames[1]):
        scene.frame_current = round(sum(frames) / 2)


def _selected_words(content: Content, hit: Hit, frames: Span | None) -> dict[str, int]:
    """Find the words that move with the one that is dragged."""
    middles = (content.words.starts + content.words.ends) / 2
    first, last = frames if frames and frames[0] < sum(hit.frames) / 2 < frames[1] else hit.frames
    own = content.words.numbers[
        (middles >= first) & (middles <= last) & (content.words.lines == hit.line)
    ]
    return {"word": int(own.min()), "count": int(own.max() - own.min() + 1)}


class UseEditor(Operator):
    """Select, drag, change and delete what is in the lanes of the timeline"""

    bl_idname, bl_label = "visemo.use_editor", "Edit the Line"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return bool(context.area and context.area.type == "DOPESHEET_EDITOR")

    def invoke(self, context: Context, event: Event) -> OperatorResult:
        found = editable(context)
        hit = found and hit_at(found[2], found[1], event.mouse_region_x, event.mouse_region_y)
        if not (found and hit) or DirectingOperator.why_disabled(context):
            return {"PASS_THROUGH"}
        (character, content, self.lanes), self.hit, self.x = found, hit, event.mouse_x
        self.frame = self.lanes.frame_at(event.mouse_region_x)
        if event.type in ("X", "DEL"):
            return self._edit_item(visemo_ops.delete_item) if hit.item else {"PASS_THROUGH"}
        self.by: float | None = None  # frames, once it is a drag
        if hit.lane in OWN and character.visemo.active_line != hit.line:
            character.visemo.active_line = hit.line
        if event.type == "RIGHTMOUSE":
            return self._open_menu(context)
        if hit.lane == "word" and event.value == "DOUBLE_CLICK" and not (event.ctrl or event.shift):
            if reason := RetypeWord.why_disabled(context):
                self.report({"WARNING"}, reason)
            else:
                visemo_ops.retype_word("INVOKE_DEFAULT", True, word=hit.number)
            return {"FINISHED"}
        self.before = character.visemo.lines[hit.line].edits if hit.lane in OWN else ""
        self.was_selected = selected_frames(character)
        self.words = _selected_words(content, hit, self.was_selected) if hit.lane == "word" else {}
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _edit_item(self, operator: OperatorCall, **options: object) -> OperatorResult:
        item, frame = self.hit.item, sum(self.hit.frames) / 2
        automatic.drop(item)
        return operator(
            "EXEC_DEFAULT", True, kind=item.kind, name=item.name, frame=frame, **options
        )

    def _open_menu(self, context: Context) -> OperatorResult:
        hit, frame, character = self.hit, round(self.frame), shown_character(context)
        if hit.lane == "phone":
            return visemo_ops.mouth_menu("INVOKE_DEFAULT", phone=hit.number)
        frames = selected_frames(character)
        if not (hit.item or (frames and frames[0] <= self.frame <= frames[1])):
            select_frames(character, frames := None if hit.lane == "range" else hit.frames)
            _move_playhead(context, frames)
            redraw(context.screen.areas)

        def draw(menu: Menu, context: Context) -> None:  # it outlives this operator
            if hit.item:
                draw_item_menu(menu.layout, hit.item, sum(hit.frames) / 2)
                return
            row = menu.layout.row()
            if hit.lane == "word":
                draw_menu(row.column(), context, hit.number)
            draw_gesture_menu(row, context, frame, frames)

        context.window_manager.popup_menu(draw)
        return {"FINISHED"}

    def _click(self, context: Context, event: Event) -> None:
        character, hit = shown_character(context), self.hit
        if hit.lane == "phone":
            _move_playhead(context, hit.frames)
            self._open_menu(context)
        elif hit.lane == "word" and (event.ctrl or event.oskey):
            toggle_emphasis(character.visemo.lines[hit.line], hit.number)
        elif hit.lane == "range":
            select_frames(character, None)
        elif hit.item and hit.item.is_moment:
            _move_playhead(context, hit.frames)
        else:
            both = [*hit.frames, *(self.was_selected or () if event.shift else ())]
            select_frames(character, (min(both), max(both)))

    def _drag_item(self, context: Context, by: float, is_final: bool) -> None:
        """Only its outline follows the mouse, as on its way it would replace what it passes."""
        item, side = self.hit.item, self.hit.side
        if item.kind != "removed":
            dragged[:] = [item.moved(by, side)]
            if is_final:
                self._edit_item(visemo_ops.move_item, frames=by, side=side or "both")
                select_frames(shown_character(context), None)

    def _drag(self, context: Context, by: float, is_final: bool = False) -> None:
        """Drag from where the drag began, so that a word which was pushed comes back."""
        character, hit = shown_character(context), self.hit
        if hit.item:
            self._drag_item(context, by, is_final)
            return
        if hit.lane not in OWN:
            first, last = sorted((self.frame, self.frame + by))
            select_frames(character, (first, last))
            return
        with baker.paused():
            character.visemo.lines[hit.line].edits = self.before
        if hit.lane == "word" and not hit.side:
            visemo_ops.move_word("EXEC_DEFAULT", is_final, frames=by, **self.words)
            select_frames(character, None)
        else:
            own = {hit.lane: hit.number, "side": hit.side or "start"}
            visemo_ops.move_boundary("EXEC_DEFAULT", is_final, frames=by, **own)

    def modal(self, context: Context, event: Event) -> OperatorResult:
        outcome: OperatorResult = {"RUNNING_MODAL"}
        moved = event.mouse_x - self.x
        if event.type == "MOUSEMOVE" and (self.by is not None or abs(moved) > DRAG):
            by = round(moved / self.lanes.pixels, 1 if event.shift else 0)
            if by != self.by:
                self._drag(context, by)
                context.workspace.status_text_set(f"{by:+g} frames. Shift: finer. Esc: cancel")
            self.by = by
        elif event.type in ("ESC", "RIGHTMOUSE"):
            self._drag(context, 0)
            outcome = {"CANCELLED"}
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            if self.by is None:
                self._click(context, event)
            elif self.by:
                self._drag(context, self.by, is_final=True)
            if (frames := selected_frames(shown_character(context))) != self.was_selected:
                _move_playhead(context, frames)
            outcome = {"FINISHED"}
        if "RUNNING_MODAL" not in outcome:
            dragged.clear()
            context.workspace.status_text_set(None)
            redraw(context.screen.areas)
        context.area.tag_redraw()
        return outcome
