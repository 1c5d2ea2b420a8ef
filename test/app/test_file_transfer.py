import hashlib
import random
from dataclasses import replace
from functools import partial

import pytest

from firepatrol.app.execution import file_transfer
from firepatrol.app.execution.file_transfer import (
    PIECE_BYTES,
    BadFile,
    FileNotSent,
    Piece,
    ReceivedFiles,
    fetch_log,
    log_piece,
    send_mission,
)

SITE = random.Random(0).randbytes(3 * PIECE_BYTES + 17)
PIECE = Piece("patrol", "a.plan", 2, hashlib.sha256(b"{}").hexdigest(), data=b"{}")


class OtherComputer:
    """A store that cannot see the sender's files, and whose link may drop."""

    def __init__(self, root):
        self.store, self.sent, self.drops_after = ReceivedFiles(root), 0, float("inf")

    def __call__(self, piece):
        if self.sent >= self.drops_after:
            raise ConnectionError
        self.sent += len(piece.data)
        return self.store.take(replace(piece, sender_path="/no/such" + piece.sender_path))


@pytest.fixture
def plan(tmp_path):
    (folder := tmp_path / "planner").mkdir()
    (folder / "site.npz").write_bytes(SITE)
    (folder / "sortie-01.plan").write_text("{}")
    return folder / "sortie-01.plan"


def test_a_broken_transfer_resumes_and_no_byte_is_sent_twice(plan, tmp_path):
    other = OtherComputer(tmp_path / "vehicle")
    other.drops_after = PIECE_BYTES
    with pytest.raises(ConnectionError):
        send_mission(plan, "patrol", other)
    assert not (tmp_path / "vehicle/patrol/site.npz").exists()
    other.drops_after = float("inf")
    there = [send_mission(plan, "patrol", other) for _ in range(2)]
    assert there == [tmp_path / "vehicle/patrol/sortie-01.plan"] * 2
    assert (there[0].read_text(), there[0].with_name("site.npz").read_bytes()) == ("{}", SITE)
    assert other.sent == len(SITE) + 2


def test_a_changed_file_of_the_same_name_and_size_is_sent_again(plan, tmp_path):
    other = OtherComputer(tmp_path / "vehicle")
    send_mission(plan, "patrol", other)
    plan.write_text("[]")
    assert send_mission(plan, "patrol", other).read_text() == "[]"


def test_on_a_shared_disk_nothing_is_copied(plan, tmp_path):
    assert send_mission(plan, "patrol", ReceivedFiles(tmp_path / "vehicle").take) == plan
    assert not (tmp_path / "vehicle").exists()


@pytest.mark.parametrize(
    "fault",
    [
        {"folder": ".."},
        {"folder": ""},
        {"name": "../a.plan"},
        {"name": "a.tlog"},
        {"sha256": "abc"},
        {"data": b"[]"},
        {"size": 1},
        {"size": 10**12},
    ],
    ids=str,
)
def test_a_wrong_piece_is_refused_and_leaves_no_file(tmp_path, fault):
    with pytest.raises(BadFile):
        ReceivedFiles(tmp_path / "vehicle").take(replace(PIECE, **fault))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_old_folders_are_removed_unless_they_hold_a_log(tmp_path, monkeypatch):
    monkeypatch.setattr(file_transfer, "FOLDERS_KEPT", 2)
    for number in range(6):
        ReceivedFiles(tmp_path).take(replace(PIECE, folder=f"patrol-{number}"))
        (tmp_path / "patrol-0/a.tlog").touch()
    assert len(list(tmp_path.iterdir())) == 4
    assert (tmp_path / "patrol-0/a.plan").exists() and (tmp_path / "patrol-5/a.plan").exists()


def test_a_log_comes_whole_or_not_at_all(plan, tmp_path):
    fetch_log(tmp_path / "whole.tlog", partial(log_piece, plan.with_name("site.npz")))
    assert (tmp_path / "whole.tlog").read_bytes() == SITE
    with pytest.raises(FileNotSent, match="Only 3 of the log's 9 bytes"):
        fetch_log(tmp_path / "half.tlog", lambda offset: (9, b"abc"[offset:]))
    assert not (tmp_path / "half.tlog").exists()
