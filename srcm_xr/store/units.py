"""Sizes and durations as people say them."""


def format_size(size: float) -> str:
    """A number of bytes.

    >>> format_size(1_608_000_000)
    '1.6 GB'
    """
    for unit in ("B", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.{1 if size < 9.95 and unit != 'B' else 0}f} {unit}"
        size /= 1000
    return f"{size:,.{1 if size < 9.95 else 0}f} PB"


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
