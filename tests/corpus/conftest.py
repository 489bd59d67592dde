import pytest


@pytest.fixture(scope="session")
def folder_of(tmp_path_factory):
    """Make a new folder from {relative path: text}."""

    def make(files):
        root = tmp_path_factory.mktemp("é corpus")
        for name, text in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text, encoding="utf-8")
        return root

    return make
