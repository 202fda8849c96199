"""Make the command for a fresh Python process that finds the same modules as this one.

Such processes run CBC, and help to compile the kernels.
"""

import os
import re
import sys
from pathlib import Path

_FOLDER_ABOVE_PACKAGE = Path(__file__).parents[3]

# The file names of interpreters, such as python, python3.13t, pythonw.exe, python_d.exe, python3.11-dbg and Red Hat's
# platform-python.
_PYTHON_NAME = re.compile(r"(platform-)?(python|pypy)w?[\d.]*[dt]*(_d|-dbg|-intel64)?(\.exe)?", re.IGNORECASE)


class NoPythonError(OSError):
    """This program has no Python interpreter that it could start."""


def why_no_python() -> str | None:
    """Return why ``sys.executable`` must not be started, or ``None`` if it is a Python interpreter.

    In a frozen or embedding program it is that program itself, which would run again from its start. So it cannot be
    tried out, and is judged by its name, or by that of the file that it links to.
    """
    if getattr(sys, "frozen", False):
        return "this program is frozen (sys.frozen is set), so sys.executable is no Python interpreter"
    if not sys.executable:
        return "sys.executable is empty, so no Python interpreter is known"

    paths = (sys.executable, os.path.realpath(sys.executable))
    if not any(_PYTHON_NAME.fullmatch(os.path.basename(path)) for path in paths):
        return f"sys.executable is {sys.executable!r}, which is not named like a Python interpreter"
    return None


def python_command(module: str, function: str, *arguments: int | str) -> list[str]:
    """Return the command that calls a function of this package in a fresh interpreter.

    Unlike ``multiprocessing``, it never runs the user's program again. It passes on this process's module search path.

    Raises:
        NoPythonError: if there is no interpreter to start.
    """
    cause = why_no_python()
    if cause is not None:
        raise NoPythonError(cause)

    search_path = [entry for entry in sys.path if isinstance(entry, str)]
    search_path.append(str(_FOLDER_ABOVE_PACKAGE))
    code = f"import sys; sys.path[:] = sys.argv[1:]; from {module} import {function}; {function}(*{arguments})"
    return [sys.executable, "-c", code, *search_path]
