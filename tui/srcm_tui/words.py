"""Numbers and users' text as the app shows them."""

from srcm_xr.text import printable


def lines(text: object) -> str:
    """Text that keeps its line breaks, with every other control character as a visible escape."""
    return "\n".join(map(printable, str(text).split("\n")))


def counted(number: int, noun: str) -> str:
    """A number with its noun.

    >>> counted(1200, "repeat")
    '1,200 repeats'
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
