"""Make text from users and from errors fit for one line of a terminal."""


def printable(text: str) -> str:
    r"""Spell out terminal escapes, line ends and all other characters that cannot be printed.

    >>> print(printable("two\nlines"))
    two\nlines
    """
    return "".join(character if character.isprintable() else _escaped(character) for character in text)


def _escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def one_line(error: BaseException, fallback: str = "failed") -> str:
    """Return an error's message on one line. For an error with no message, return ``fallback`` and the error's type."""
    message = str(getattr(error, "message", error))  # str() of one of Qiskit's errors would add quotes
    cause = " ".join(message.split()).removeprefix("qiskit-nnc: ")
    return cause or f"{fallback} ({type(error).__name__})"
