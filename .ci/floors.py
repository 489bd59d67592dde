"""Print each required package of pyproject.toml, pinned to the lowest version that it allows."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
for requirement in project["project"]["dependencies"]:
    floor = re.match(r"([\w.\[\]-]+)>=([\w.]+)", requirement)
    if not floor:
        sys.exit(f"pyproject.toml: {requirement!r} has no lowest version. Write NAME>=VERSION.")
    print(f"{floor[1]}=={floor[2]}")
