"""Print pip's constraints for `make versions`: the "lowest" that we declare, or none."""

import re
import sys
import tomllib
from pathlib import Path

if __name__ == "__main__" and sys.argv[1] == "lowest":
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())[
        "project"
    ]
    for requirement in [*project["dependencies"], *project["optional-dependencies"]["cluster"]]:
        print(re.sub(r"([\w-]+).*?>=([\d.]+).*", r"\1==\2", requirement))
