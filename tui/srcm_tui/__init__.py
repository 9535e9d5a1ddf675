"""The terminal app in which to browse, compare and launch runs."""
