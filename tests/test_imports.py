import re
from pathlib import Path

import senone

ROOT = Path(senone.__file__).parent
ORDER = """runtime files corpus synthesis lang features hmm tying training decoding
    discriminative scoring pronunciation neural experiment inference stages pipeline
    reports commands"""


def test_a_package_imports_only_from_those_before_it():
    rank = {name: i for i, name in enumerate(ORDER.split())}
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == rank.keys()
    backward = {
        (str(path.relative_to(ROOT)), name)
        for path in ROOT.rglob("*.py")
        for name in re.findall(r"from senone(?:\.| import )(\w+)", path.read_text("utf-8"))
        if not path.name.startswith("__") or path.parent != ROOT
        if rank.get(name, -1) > rank.get(path.relative_to(ROOT).parts[0], -1)
    }
    assert not backward
