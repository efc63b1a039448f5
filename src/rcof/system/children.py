"""Starting a second Python that finds the same packages as this one."""

import os
import sys


def python_command(code: str) -> tuple[list[str], dict[str, str]]:
    """The command that runs `code`, and its environment."""
    # Python itself ignores what is not text on its path, such as a Path that a notebook put there.
    path = os.pathsep.join(entry or os.getcwd() for entry in sys.path if isinstance(entry, str))
    # With -P, a file in the working directory cannot stand in for a package.
    return [sys.executable, "-P", "-c", code], os.environ | {"PYTHONPATH": path}
