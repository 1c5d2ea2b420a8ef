"""What the checker has to say about a mission."""

from dataclasses import dataclass

from firepatrol.core.errors import FirepatrolError


class UnsafeMission(FirepatrolError):
    """A mission failed its check, so it is neither written nor uploaded."""

    code = "UNSAFE_MISSION"


@dataclass(frozen=True)
class Finding:
    """`item` counts from 0, as MAVLink does; the text counts from 1, as ground stations do."""

    kind: str
    text: str
    item: int | None = None
