"""The largest inputs accepted. Anything larger is refused before work starts."""

MAX_QUBITS = 10_000
MAX_GATES = 2_000_000
MAX_OPERATIONS = 10_000_000
MAX_SWAPS = 20_000_000
MAX_NESTING = 64


class LimitError(ValueError):
    """An input is past a stated limit."""


def require_at_most(count: int, limit: int, what: str) -> None:
    """Raise ``LimitError`` if ``count`` of ``what`` is more than ``limit``."""
    if count > limit:
        raise LimitError(f"{count} {what} is past the limit of {limit} ({limit:,})")
