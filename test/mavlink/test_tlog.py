from pymavlink import mavutil

from firepatrol.mavlink.codec import Encoder, mavlink
from firepatrol.mavlink.tlog import Tlog

ENCODER = Encoder(1, 1)
PACKET = ENCODER.pack(mavlink.MAVLink_mission_item_reached_message(7))


def test_pymavlink_reads_the_log_before_it_is_closed(tmp_path):
    log = Tlog()
    log.add(PACKET)
    path = log.open(tmp_path / "new/flight.tlog")
    log.note("x" * 70, ENCODER)
    log.flush()
    reader = mavutil.mavlink_connection(str(path))
    reached, *note = iter(reader.recv_msg, None)
    reader.close()
    log.close()
    assert reached.seq == 7 and "".join(piece.text for piece in note) == "x" * 70


def test_a_full_disk_ends_the_log_and_raises_nothing(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    log = Tlog()
    log.open(tmp_path / "flight.tlog")
    log.add(PACKET)
    with monkeypatch.context() as patch:
        patch.setattr("os.write", full)
        log.close()
    assert "No space left" in log.fault
