"""Whether a change in reports is one of reliability, or only follows a project's use and development."""

from .result import Verdict, judge

__all__ = ["Verdict", "judge"]
