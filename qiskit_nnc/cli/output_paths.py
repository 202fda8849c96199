"""Check an output file's path before the work starts, so that no long run ends in an error or in a lost input."""

from collections.abc import Sequence
from pathlib import Path

from qiskit_nnc.circuits.files import format_of

CSV = "CSV"
"""The format of a comparison's table, as messages name it."""


def check_output_path(path: Path, output_format: str, circuit_files: Sequence[Path], device: str | None) -> None:
    """Raise ``ValueError`` if a file cannot be written, or must not be replaced.

    An input may be replaced only by a file of its own format, as when a circuit is routed in place. A table may
    replace no circuit at all: in ``compare --csv a.qasm b.qasm``, the name of the table has been forgotten.

    Args:
        output_format: ``CSV``, or one of the formats that ``format_of`` tells.
        circuit_files: the command's input circuits.
        device: the value of ``--device``, which may be an input file too.
    """
    if path.is_dir():
        raise ValueError(f"{path}: is a folder")
    if not path.resolve().parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    if not path.is_file():
        return

    input_files = list(circuit_files)
    if device is not None:
        input_files.append(Path(device))
    is_input = any(input_file.exists() and path.samefile(input_file) for input_file in input_files)

    present_format = format_of(path)
    if is_input and present_format != output_format:
        raise _would_overwrite(path, "an input", output_format)
    if output_format == CSV and present_format is not None:
        raise _would_overwrite(path, "a circuit", output_format)


def _would_overwrite(path: Path, content: str, output_format: str) -> ValueError:
    return ValueError(
        f"{path}: it holds {content}, and would be overwritten with {output_format}; name another file for the output"
    )
