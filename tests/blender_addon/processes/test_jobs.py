import importlib

import pytest

from farms import until
from scenes import needs_command
from support import HELLO


@needs_command
@pytest.mark.slow
def test_a_cancelled_job_leaves_no_draft(tmp_path):
    command = importlib.import_module("bl_ext.user_default.visemo.processes.command")
    job = command.Job(["render", HELLO, "--face=sketch", "--size=4000x4000", "-o", tmp_path / "a"])
    until(lambda: list(tmp_path.glob(".visemo-*/draft/*")))
    job.cancel()
    until(lambda: not job.is_running)
    assert not list(tmp_path.iterdir())
