"""Clicks and drags in the editor's lanes. Each ends in one of the documented operators."""

from typing import Any

import bpy

from ...baking import live_bake
from ..base import DirectingOperator, shown_character
from ..direction.word_edits import RetypeWord
from ..selection import select_frames, selected_frames
from .lanes import Hit, hit_at, lanes_in
from .menus import draw_menu, toggle_emphasis
from .painting import editable
from .shown import Shown

DRAG = 4  # pixels


def redraw(context: Any) -> None:
    for area in context.screen.areas:
        area.tag_redraw()


def _go_into(context: Any, frames: tuple[float, float] | None) -> None:
    """So that the face shows what is about to be changed."""
    scene, is_playing = context.scene, context.screen.is_animation_playing
    if frames and not (is_playing or frames[0] <= scene.frame_current <= frames[1]):
        scene.frame_current = round(sum(frames) / 2)


def _selected_words(shown: Shown, hit: Hit, frames: tuple[float, float] | None) -> dict[str, int]:
    """Those that move with the one that is dragged."""
    middles = (shown.words.starts + shown.words.ends) / 2
    first, last = frames if frames and frames[0] < sum(hit.frames) / 2 < frames[1] else hit.frames
    own = shown.words.numbers[
        (middles >= first) & (middles <= last) & (shown.words.lines == hit.line)
    ]
    return {"word": int(own.min()), "count": int(own.max() - own.min() + 1)}


class UseEditor(bpy.types.Operator):
    """Select, drag and change the words and phones on the timeline"""

    bl_idname, bl_label = "visemo.use_editor", "Edit the Line"
    bl_options = {"INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return bool(context.area and context.area.type == "DOPESHEET_EDITOR")

    def invoke(self, context: Any, event: Any) -> set[str]:
        found, self.lanes = editable(context), lanes_in(context)
        hit = found and hit_at(self.lanes, found[1], event.mouse_region_x, event.mouse_region_y)
        if not (found and hit) or DirectingOperator.obstacle(context):
            return {"PASS_THROUGH"}
        (character, shown), self.hit, self.x, self.by = found, hit, event.mouse_x, None
        if hit.lane in ("word", "phone") and character.visemo.active_line != hit.line:
            character.visemo.active_line = hit.line
        if event.type == "RIGHTMOUSE":
            return self._open_menu(context)
        if hit.lane == "word" and event.value == "DOUBLE_CLICK" and not (event.ctrl or event.shift):
            if reason := RetypeWord.obstacle(context):
                self.report({"WARNING"}, reason)
            else:
                bpy.ops.visemo.retype_word("INVOKE_DEFAULT", True, word=hit.number)
            return {"FINISHED"}
        self.before, self.was_selected = (
            character.visemo.lines[hit.line].edits,
            selected_frames(character),
        )
        self.words = _selected_words(shown, hit, self.was_selected) if hit.lane == "word" else {}
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _open_menu(self, context: Any) -> set[str]:
        if self.hit.lane == "phone":
            bpy.ops.visemo.mouth_menu("INVOKE_DEFAULT", phone=self.hit.number)
        else:
            word = self.hit.number if self.hit.lane == "word" else None
            context.window_manager.popup_menu(lambda menu, own: draw_menu(menu.layout, own, word))
        return {"FINISHED"}

    def _click(self, context: Any, event: Any) -> None:
        character, hit = shown_character(context), self.hit
        if hit.lane == "phone":
            _go_into(context, hit.frames)
            self._open_menu(context)
        elif hit.lane == "word" and (event.ctrl or event.oskey):
            toggle_emphasis(character.visemo.lines[hit.line], hit.number)
        elif hit.lane == "range":
            select_frames(character, None)
        else:
            both = [*hit.frames, *(self.was_selected or () if event.shift else ())]
            select_frames(character, (min(both), max(both)))

    def _drag(self, context: Any, by: float, is_final: bool = False) -> None:
        """Always from where it began, so that a word which was pushed comes back."""
        character, hit = shown_character(context), self.hit
        if hit.lane in ("range", "band"):
            start = self.lanes.frame_at(self.x - context.region.x)
            select_frames(character, (min(start, start + by), max(start, start + by)))
            return
        with live_bake.paused():
            character.visemo.lines[hit.line].edits = self.before
        if hit.lane == "word" and not hit.side:
            bpy.ops.visemo.move_word("EXEC_DEFAULT", is_final, frames=by, **self.words)
            select_frames(character, None)
        else:
            own = {hit.lane: hit.number, "side": hit.side or "start"}
            bpy.ops.visemo.move_boundary("EXEC_DEFAULT", is_final, frames=by, **own)

    def modal(self, context: Any, event: Any) -> set[str]:
        outcome, moved = "RUNNING_MODAL", event.mouse_x - self.x
        if event.type == "MOUSEMOVE" and (self.by is not None or abs(moved) > DRAG):
            by = round(moved / self.lanes.pixels, 1 if event.shift else 0)
            if by != self.by:
                self._drag(context, by)
                context.workspace.status_text_set(f"{by:+g} frames. Shift: finer. Esc: cancel")
            self.by = by
        elif event.type in ("ESC", "RIGHTMOUSE"):
            self._drag(context, 0)
            outcome = "CANCELLED"
        elif event.type == "LEFTMOUSE" and event.value == "RELEASE":
            if self.by is None:
                self._click(context, event)
            elif self.by:
                self._drag(context, self.by, is_final=True)
            if (frames := selected_frames(shown_character(context))) != self.was_selected:
                _go_into(context, frames)
            outcome = "FINISHED"
        if outcome != "RUNNING_MODAL":
            context.workspace.status_text_set(None)
            redraw(context)
        context.area.tag_redraw()
        return {outcome}
