"""Print the core dependencies at the oldest versions that pyproject.toml allows, for `make floors`."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
    print(*(re.sub(r">=([\d.]+).*", r"==\1", requirement) for requirement in project["dependencies"]))
