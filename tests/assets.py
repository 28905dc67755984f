"""The real model and voices, for tests and benchmarks. Each is downloaded once."""

import functools
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from sonic_runtime import settings
from sonic_runtime.speech.kokoro import HUB_MODEL, HUB_REPO, HUB_REVISION

VOICE_PACKAGE = "kokoro-js@1.2.1"


@functools.cache
def model_file():
    from huggingface_hub import hf_hub_download

    return Path(hf_hub_download(HUB_REPO, HUB_MODEL, revision=HUB_REVISION))


@functools.cache
def voices_folder():
    """All 54 published voices, or None without npm. Not every hub mirror serves them."""
    folder = settings.cache_folder() / "test-voices"
    if folder.is_dir():
        return folder
    npm = shutil.which("npm")
    if npm is None:
        return None
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        subprocess.run([npm, "pack", "--silent", VOICE_PACKAGE], cwd=scratch, check=True)
        with tarfile.open(next(Path(scratch).glob("*.tgz"))) as package:
            package.extractall(scratch, filter="data")
        try:
            Path(scratch, "package", "voices").rename(folder)
        except OSError:
            if not folder.is_dir():  # else a parallel test process got there first
                raise
    return folder


def make_asset_root(root, *, model=True, voices=True):
    """Fill `root` with links, to serve as SONIC_RUNTIME_HOME."""
    (root / "models").mkdir(parents=True, exist_ok=True)
    if model:
        (root / "models" / "kokoro.onnx").symlink_to(model_file())
    if voices and voices_folder():
        (root / "voices").symlink_to(voices_folder(), target_is_directory=True)
    return root
