"""Text from users and from errors, made fit for one line of a terminal."""


def printable(text: str) -> str:
    """Text with terminal escapes and line ends spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def one_line(error: BaseException, fallback: str = "failed") -> str:
    """An error's cause, without Qiskit's quotes or line ends. With no text: ``fallback`` and its type."""
    cause = " ".join(str(getattr(error, "message", error)).split()).removeprefix("qiskit-nnc: ")
    return cause or f"{fallback} ({type(error).__name__})"
