"""The command for a fresh interpreter that finds the same modules as this one."""

import sys
from pathlib import Path


def python_command(module: str, function: str, *arguments: int | str) -> list[str]:
    """Call a function of ours. Unlike ``multiprocessing``, this never imports the user's ``__main__``."""
    path = [entry for entry in sys.path if isinstance(entry, str)] + [str(Path(__file__).parents[3])]
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import {function}; {function}(*{arguments})"
    return [sys.executable, "-c", code, *path]
