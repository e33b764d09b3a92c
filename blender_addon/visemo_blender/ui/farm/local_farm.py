"""Starting and stopping a farm on this machine."""

import os
import subprocess
import time
from typing import Any

import bpy
from bpy.types import Context

from visemo import VisemoError
from visemo.errors import warn
from visemo.os_compat import DETACHED
from visemo.shots.local import HOME_VARIABLE, farm_home

from ...processes.command import NoCommandError, required_command, version_warning
from ...settings import Character
from ..background_job import JobOperator
from ..base import Operator, OperatorResult
from ..install_offer import offer
from .watcher import NEVER, storage, watcher


class StartFarm(Operator):
    """Start a farm on this machine. It runs on after Blender quits, until you stop it"""

    bl_idname, bl_label = "visemo.start_farm", "Start a Local Farm"
    bl_options = set()

    def execute(self, context: Context) -> OperatorResult:
        try:
            self.command = required_command()
        except NoCommandError as error:
            offer(self, context, error)
            return {"CANCELLED"}
        except VisemoError as error:
            return self.fail(error)
        return super().execute(context)

    def run(self, context: Context) -> list[Character]:
        if message := version_warning(self.command):
            warn(message)
        words = [self.command, "farm", "up", f"--storage={storage().root}"]
        # This very Blender is never too old for what it saves.
        words += [f"--blender={bpy.app.binary_path}"] if bpy.app.binary_path else []
        farm_home().mkdir(parents=True, exist_ok=True)
        with (farm_home() / "farm.log").open("wb") as log:
            # Not in the project's folder, which Windows could then neither rename nor remove.
            streams: Any = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            own = os.environ | {HOME_VARIABLE: str(farm_home())}  # which may have been relative
            subprocess.Popen(words, cwd=farm_home(), env=own, **streams, **DETACHED)
        watcher.started = time.monotonic()
        return []


class StopFarm(JobOperator):
    """Stop the farm on this machine. Unfinished shots go on when it is started again"""

    bl_idname, bl_label = "visemo.stop_farm", "Stop the Local Farm"
    bl_options = {"INTERNAL"}

    def arguments(self, context: Context) -> list[object]:
        return ["farm", "down"]

    def run(self, context: Context) -> list[Character]:
        self.job.result()
        watcher.started = NEVER
        return []
