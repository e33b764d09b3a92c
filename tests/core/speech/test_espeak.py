import os
import shutil
import subprocess
import sys

import espeakng_loader
import pytest

SPEAK = """
import sys, espeakng_loader
from visemo.speech.hearing import espeak
espeakng_loader.get_data_path = lambda: sys.argv[1]
espeak._short_name = lambda folder: folder  # as on a drive that keeps none
print(ascii(espeak.phonemes(["olá"], "pt-br")))
"""


@pytest.mark.parametrize("name", ["Мария é 王", "long" * 40], ids=["non-latin", "long"])
def test_it_finds_its_data_in_any_folder(tmp_path, name):
    data = shutil.copytree(espeakng_loader.get_data_path(), tmp_path / name / "espeak-ng-data")
    own = os.environ | {"PROGRAMDATA": str(tmp_path), "TMPDIR": str(tmp_path)}
    assert rb"o_l_\u02c8a" in subprocess.check_output([sys.executable, "-c", SPEAK, data], env=own)
