import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("arguments", "code", "shown"), [(["instruments"], 0, b"in Bb"), (["score", "Ж.wav"], 1, rb"\u0416")]
)
def test_output_that_is_redirected_on_windows(arguments, code, shown):
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-m", "technocat", *arguments], capture_output=True, env=environment)
    assert (done.returncode, shown in done.stdout + done.stderr) == (code, True)
