import json
import os
import subprocess
import sys

from technocat.analysis import librosa_loader
from technocat.analysis.librosa_loader import load_librosa

# Runs the paper's analysis, and notes for each generalised ufunc that numba caches whether the lock was held.
WATCHED_ANALYSIS = """
import json, sys
import filelock
from numba.np.ufunc.wrappers import GufWrapperCache
import technocat
from technocat.analysis.librosa_loader import lock_path

def is_locked():
    try:
        with filelock.FileLock(lock_path(), blocking=False):
            return False
    except filelock.Timeout:
        return True

locked = []
save = GufWrapperCache.save_overload
GufWrapperCache.save_overload = lambda *arguments: locked.append(is_locked()) or save(*arguments)
technocat.compose(sys.argv[1], preset="paper")
print(json.dumps([locked, is_locked()]))
"""


def test_the_paper_preset_compiles_librosa_only_while_other_processes_are_locked_out(rock_wav, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", WATCHED_ANALYSIS, rock_wav],
        env=os.environ | {name: str(tmp_path) for name in ("XDG_CACHE_HOME", "NUMBA_CACHE_DIR")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    locked, still_locked = json.loads(done.stdout)
    assert set(locked) == {True}
    assert not still_locked


def test_librosa_loads_where_no_lock_can_be_made(tmp_path, monkeypatch):
    librosa = load_librosa()
    (tmp_path / "file").touch()
    monkeypatch.setattr(librosa_loader, "lock_path", lambda: tmp_path / "file" / "librosa.lock")
    assert load_librosa.__wrapped__() is librosa
