"""Durations as people say them."""


def format_duration(seconds: float) -> str:
    """A number of seconds.

    >>> format_duration(3.14), format_duration(4000)
    ('3.1 s', '1 h 07 min')
    """
    if seconds < 59.5:
        return f"{seconds:.{2 if seconds < 0.995 else 1 if seconds < 9.95 else 0}f} s"
    if seconds < 3599.5:
        return "{} min {:02} s".format(*divmod(round(seconds), 60))
    return "{:,} h {:02} min".format(*divmod(round(seconds / 60), 60))
