"""Where the failures are: by component, severity or release line."""

from .frames import break_down, compare_releases

__all__ = ["break_down", "compare_releases"]
