"""Commits, authors and releases from a git repository. Only counts and the names of tags leave this package."""

from .settings import GitSettings
from .signal import GitSignal

__all__ = ["GitSettings", "GitSignal"]
