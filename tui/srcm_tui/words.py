"""Users' text as the app shows them."""

from srcm_xr.text import printable


def lines(text: object) -> str:
    """Text that keeps its line breaks, with every other control character as a visible escape."""
    return "\n".join(map(printable, str(text).split("\n")))
