"""Flight logs in, tracks out."""

from pathlib import Path

from firepatrol.core.progress import Progress, silent
from firepatrol.formats.logs.errors import UnreadableLog
from firepatrol.formats.logs.recording import track_from
from firepatrol.formats.logs.tlog import read_tlog
from firepatrol.formats.logs.ulog import read_ulog
from firepatrol.mission.track import Track


def read_log(path: Path | str, progress: Progress = silent) -> tuple[Track, ...]:
    """One track for each vehicle in a telemetry log or a PX4 ULog, told apart by content."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            head = file.read(8)
    except OSError as error:
        raise UnreadableLog(f"Cannot open the log {path}: {error.strerror}.") from None
    if not head:
        raise UnreadableLog(f"The log {path} is empty. Copy it from the vehicle again.")
    if head.startswith(b"\xa3\x95"):
        raise UnreadableLog(
            f"{path} is an ArduPilot onboard log. Give the ground station's .tlog of that flight."
        )
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise UnreadableLog(f"{path} is compressed. Unpack it and give the .tlog or .ulg inside.")
    if head.startswith(b"ULogEnc"):
        raise UnreadableLog(f"{path} is encrypted. Decrypt it with PX4's tools first.")
    if head.startswith(b"ULog"):
        recordings = [read_ulog(path, progress)]
    else:
        recordings = read_tlog(path, progress)
    tracks = tuple(track for one in recordings if (track := track_from(one, path.name)))
    if not tracks:
        raise UnreadableLog(
            f"The log {path} holds no position fix: the vehicle had no GPS, or the log ends too "
            "soon. Give a whole log of a flight outdoors."
        )
    return tracks
