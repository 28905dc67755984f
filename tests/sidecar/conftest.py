import sys
from pathlib import Path

import pytest

from tests.sounds import tone, write


@pytest.fixture
def tone_file(tmp_path):
    return write(tmp_path / "tone.wav", tone(400))


@pytest.fixture
def faulty(spawn):
    script = Path(__file__).parent.parent / "faults.py"
    return lambda fault, **settings: spawn(command=[sys.executable, script, fault], **settings)
