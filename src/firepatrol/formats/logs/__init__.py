"""Flight logs in, tracks out."""

from pathlib import Path

from firepatrol.core.progress import Progress, silent
from firepatrol.formats.logs import dataflash_messages
from firepatrol.formats.logs.dataflash import read_dataflash
from firepatrol.formats.logs.errors import UnreadableLog
from firepatrol.formats.logs.recording import track_from
from firepatrol.formats.logs.tlog import read_tlog
from firepatrol.formats.logs.ulog import read_ulog
from firepatrol.mission.track import Track

MAX_BYTES = 4 << 30  # the largest file that an autopilot's FAT32 card can hold


def read_log(path: Path | str, progress: Progress = silent) -> tuple[Track, ...]:
    """One track for each vehicle in a .tlog, a .ulg or a .bin, told apart by content."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            head, size = file.read(8), path.stat().st_size
    except OSError as error:
        raise UnreadableLog(f"Cannot open the log {path}: {error.strerror}.") from None
    if not head:
        raise UnreadableLog(f"The log {path} is empty. Copy it from the vehicle again.")
    if size > MAX_BYTES:
        raise UnreadableLog(
            f"The log {path} is over the limit of {MAX_BYTES >> 30} GiB. Give the ground "
            "station's .tlog of that flight, or log fewer topics."
        )
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise UnreadableLog(f"{path} is compressed. Unpack it and give the log inside.")
    if head.startswith(b"ULogEnc"):
        raise UnreadableLog(f"{path} is encrypted. Decrypt it with PX4's tools first.")
    if head.startswith(b"ULog"):
        recordings = [read_ulog(path, progress)]
    elif head.startswith(dataflash_messages.START):
        recordings = [read_dataflash(path, progress)]
    elif head.startswith(b"FMT,"):
        raise UnreadableLog(f"{path} is an ArduPilot log as text. Give the .bin it was made from.")
    else:
        recordings = read_tlog(path, progress)
    tracks = tuple(track for one in recordings if (track := track_from(one, path.name)))
    if not tracks:
        raise UnreadableLog(
            f"The log {path} holds no position fix: the vehicle had no GPS, or the log ends too "
            "soon. Give a whole log of a flight outdoors."
        )
    return tracks
