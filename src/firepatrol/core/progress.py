"""The two callbacks that long jobs take. Nothing below the fronts prints."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the stage in plain words and its share done, from 0 to 1."""

CancelCheck = Callable[[], bool]
"""Polled often; true means stop."""


def silent(stage: str, done: float) -> None:
    """Progress that goes nowhere."""


def never() -> bool:
    """A cancel check that lets the job finish."""
    return False
