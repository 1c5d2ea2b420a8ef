"""Missions, sites and logs between a planner and a vehicle that share no disk."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import NamedTuple

from firepatrol.core.errors import FirepatrolError, InputError
from firepatrol.core.output import CannotWrite, write_atomic
from firepatrol.formats.gis import snapshot

PIECE_BYTES = 256_000
MOST_BYTES = snapshot.MAX_BYTES
FOLDERS_KEPT = 20  # of those with no log; a folder with a log is never removed


class BadFile(InputError):
    """A piece of a file that a vehicle node does not take."""

    code = "BAD_FILE"


class FileNotSent(FirepatrolError):
    """A file did not get across between two nodes."""

    code = "FILE_NOT_SENT"


@dataclass(frozen=True)
class Piece:
    """The fields are those of SendFile.srv, which explains them."""

    folder: str
    name: str
    size: int
    sha256: str
    sender_path: str = ""
    offset: int = 0
    data: bytes = b""


class Receipt(NamedTuple):
    received: int
    path: str = ""  # once the file is whole


def send_mission(file: Path, folder: str, send: Callable[[Piece], Receipt]) -> Path:
    """Sends a .plan and the site beside it. Returns the receiver's name for the .plan."""
    there = _send(file, folder, send, offer_path=True)
    if there != file:
        _send(file.with_name(snapshot.FILE_NAME), folder, send, offer_path=False)
    return there


def _send(file: Path, folder: str, send: Callable[[Piece], Receipt], offer_path: bool) -> Path:
    try:
        data = file.read_bytes()
    except OSError as error:
        raise FileNotSent(f"Cannot read {file} to send it: {error.strerror}.") from None
    digest = hashlib.sha256(data).hexdigest()
    piece = Piece(folder, file.name, len(data), digest, str(file) * offer_path)
    receipt = send(piece)
    while not receipt.path:
        start = receipt.received
        receipt = send(replace(piece, offset=start, data=data[start : start + PIECE_BYTES]))
        if not receipt.path and receipt.received <= start:
            raise FileNotSent(f"The vehicle node takes no more of {file.name}. See its log.")
    return Path(receipt.path)


def fetch_log(target: Path, fetch: Callable[[int], tuple[int, bytes]]) -> None:
    """`fetch` takes an offset, and gives the log's size and its bytes from there."""
    log = bytearray()
    while True:
        size, data = fetch(len(log))
        log += data
        if len(log) >= size:
            return write_atomic(target, bytes(log))
        if not data or size > MOST_BYTES:
            raise FileNotSent(f"Only {len(log)} of the log's {size} bytes came.")


def unused_name(log: Path) -> Path:
    """An earlier log is never overwritten."""
    names = (log.with_stem(log.stem + f"-{number}" * (number > 1)) for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def log_piece(log: Path, offset: int) -> tuple[int, bytes]:
    try:
        with log.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            file.seek(min(offset, size))
            return size, file.read(PIECE_BYTES)
    except OSError as error:
        raise FileNotSent(f"Cannot read the log {log}: {error.strerror}.") from None


class ReceivedFiles:
    """A vehicle's store. A file gets its name only once it is whole and its checksum is right."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def take(self, piece: Piece) -> Receipt:
        _require_valid(piece)
        target, offered = self.root / piece.folder / piece.name, Path(piece.sender_path)
        partial = target.with_name(f".{piece.sha256}.part")
        try:
            if not piece.data:
                # The log will be written beside the mission, so a read-only view will not do.
                shared = offered.name == piece.name and os.access(offered.parent, os.W_OK)
                for path in (offered, target) if shared else (target,):
                    if _is_the_file(path, piece):
                        return Receipt(piece.size, str(path))
            held = partial.stat().st_size if partial.exists() else 0
            if piece.data and piece.offset == held:
                held = self._append(partial, piece.data)
            if held < piece.size:
                return Receipt(held)
            if not _is_the_file(partial, piece):
                partial.unlink()
                raise BadFile(f"{piece.name} does not match its checksum. Send it again.")
            partial.replace(target)
        except OSError as error:
            raise CannotWrite(
                f"The vehicle node cannot write {target}: {error.strerror}. Set its ros.out to a "
                "folder with room."
            ) from None
        return Receipt(piece.size, str(target))

    def _append(self, partial: Path, data: bytes) -> int:
        if not partial.parent.exists():
            self._remove_old_folders()
            partial.parent.mkdir(parents=True)
        with partial.open("ab") as file:
            file.write(data)
            return file.tell()

    def _remove_old_folders(self) -> None:
        unflown = [one for one in self.root.glob("*/") if not any(one.glob("*.tlog"))]
        for folder in sorted(unflown, key=os.path.getmtime)[:-FOLDERS_KEPT]:
            shutil.rmtree(folder, ignore_errors=True)


def _require_valid(piece: Piece) -> None:
    word = r"[A-Za-z0-9][A-Za-z0-9_-]{0,99}"
    if not re.fullmatch(word, piece.folder):
        raise BadFile("Give the folder a name of letters, digits, _ and -.")
    if piece.name != snapshot.FILE_NAME and not re.fullmatch(rf"{word}\.plan", piece.name):
        raise BadFile(f"Give the file a name such as sortie-01.plan or {snapshot.FILE_NAME}.")
    if not re.fullmatch("[0-9a-f]{64}", piece.sha256):
        raise BadFile("Give the file's SHA-256 as 64 hexadecimal digits in lower case.")
    if not 0 < piece.size <= MOST_BYTES or piece.offset + len(piece.data) > piece.size:
        raise BadFile(f"A file has 1 to {MOST_BYTES:,} bytes, and each piece must lie within it.")


def _is_the_file(path: Path, piece: Piece) -> bool:
    if not os.path.isfile(path) or path.stat().st_size != piece.size:
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == piece.sha256
