"""The farm's panel."""

import time
from contextlib import suppress
from datetime import datetime

from bpy.types import Context, UILayout

from visemo.os_compat import user_name
from visemo.shots.local import farm_home
from visemo.shots.report import NO_WORKER
from visemo.shots.shot import Status, clock

from ..base import Panel
from ..icons import Icon
from ..install_offer import Installing
from ..screen import paragraph
from .watcher import watcher

STARTING_SECONDS = 20
SHOWN_TROUBLES = 3
BUTTONS: dict[str, tuple[str, Icon]] = {
    "done": ("visemo.open_shot", "PLAY"),
    "failed": ("visemo.retry_shot", "FILE_REFRESH"),
    "cancelled": ("visemo.retry_shot", "FILE_REFRESH"),
}


def _submitted(shot: Status) -> str:
    """Say when a shot was submitted. Its id starts with that time, in UTC."""
    with suppress(ValueError):
        return f"{datetime.strptime(shot.id[:15] + 'Z', '%Y%m%d-%H%M%S%z').astimezone():, at %H:%M}"
    return ""


def _draw_shot(layout: UILayout, context: Context, shot: Status) -> None:
    box = layout.box().column(align=True)
    row = box.row(align=True)
    row.label(text=f"{shot.name}{_submitted(shot)}", translate=False)
    if shot.is_active:
        row.operator_menu_enum(
            "visemo.shot_priority", "priority", text="", icon="SORTSIZE"
        ).shot = shot.id
    elif shot.state == "done":
        row.operator("visemo.submit", text="", icon="LOOP_BACK").retake = shot.id
    row.operator("visemo.shot_log", text="", icon="TEXT").shot = shot.id
    operator, icon = BUTTONS.get(shot.state, ("visemo.cancel_shot", "X"))
    row.operator(operator, text="", icon=icon).shot = shot.id
    state = "waiting" if shot.waiting else shot.state
    state = f"{clock(shot.seconds_left)} left" if shot.seconds_left else state
    box.progress(
        factor=shot.frames_done / (shot.frames or 1),
        text=f"{shot.frames_done}/{shot.frames}, {state}",
    )
    if shot.owner.partition("@")[0] != user_name():
        box.label(text=shot.owner, icon="USER", translate=False)
    for remark in shot.remarks:
        if NO_WORKER not in remark:  # which the panel has said above
            paragraph(box, context, remark[:240], "INFO")
    if shot.error:
        paragraph(box, context, shot.error[:240], "ERROR")


class FarmPanel(Panel):
    bl_idname, bl_label = "VISEMO_PT_farm", "Farm"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Context) -> None:
        layout, status = self.layout, watcher.status()
        if not context.scene.camera:
            layout.operator("visemo.add_studio", icon="OUTLINER_OB_CAMERA")
        row = layout.row(align=True)
        row.operator("visemo.submit", icon="RENDER_ANIMATION")
        row.operator("visemo.choose_video", text="", icon="FILEBROWSER")
        if not status:
            return
        for trouble in status.troubles[:SHOWN_TROUBLES]:
            paragraph(layout, context, trouble, "ERROR")
        if not status.is_seen:
            return
        if status.workers:
            row = layout.row()
            row.label(text=f"{status.workers} worker{'s' * (status.workers > 1)} running")
            if status.is_local:
                row.operator("visemo.stop_farm", text="", icon="QUIT")
        elif Installing.job:
            layout.label(text=f"Installing: {Installing.job.progress}")
        elif time.monotonic() - watcher.started < STARTING_SECONDS:
            layout.label(text="Starting the farm…")
        else:
            tried = f" See {farm_home() / 'farm.log'}" if watcher.started > 0 else ""
            paragraph(layout, context, f"No farm is running.{tried}", "INFO")
            layout.operator("visemo.start_farm")
        for shot in status.shots:
            _draw_shot(layout, context, shot)
