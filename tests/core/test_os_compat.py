import json
import shutil
import subprocess
import sys

import pytest

from support import is_wine
from visemo.os_compat import terminal_line

WORDS = ["Ana's дом", "d’Arc", "$HOME `x` %PATH%", "a;b&c [1]", "-I"]
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"
POWERSHELL = not is_wine and (
    shutil.which("powershell") or shutil.which("pwsh")
)  # Wine's is a stub


@pytest.mark.parametrize(
    ("system", "shell"), [("linux", shutil.which("sh")), ("win32", POWERSHELL)]
)
def test_a_terminal_line_passes_its_words_on_as_they_are(system, shell):
    if not shell or (system, sys.platform) == ("linux", "win32"):
        pytest.skip("that shell is not installed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", system)
        line = terminal_line(*([sys.executable, "-c", ECHO, *each] for each in (WORDS, ["2"])))
    printed = subprocess.check_output([shell, "-c", line]).splitlines()
    assert list(map(json.loads, printed)) == [WORDS, ["2"]]


def test_a_line_for_windows_has_nothing_that_powershell_5_lacks(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    line = terminal_line([r"C:\Ana's\python.exe", "-m", "venv"], ["b"])
    assert line == r"& 'C:\Ana''s\python.exe' '-m' 'venv'; & 'b'"
