import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def corpora():
    """The folder of real speech."""
    folder = os.environ.get("SENONE_CORPORA")
    if not folder:
        pytest.skip("needs real speech: set SENONE_CORPORA")
    return Path(folder).resolve()
