"""A session on a transport, kept going by a thread of its own."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from firepatrol.core.errors import Cancelled
from firepatrol.core.progress import CancelCheck, Progress, never, silent
from firepatrol.mavlink.errors import NoVehicle
from firepatrol.mavlink.session import Session, Steps
from firepatrol.mavlink.transport import Transport

T = TypeVar("T")
POLL_S = 0.02


class Connection:
    """Whoever touches the session from another thread holds `lock`."""

    def __init__(
        self,
        transport: Transport,
        system: int | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.transport = transport
        self.session = Session(transport.send, clock, system)
        self.lock = threading.RLock()
        self.closed = False
        self._thread = threading.Thread(target=self._serve, name="mavlink", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def step(self) -> None:
        packets = self.transport.receive(POLL_S)
        with self.lock:
            for packet in packets:
                self.session.receive(packet)
            self.session.tick()

    def pause(self) -> None:
        """Lets a moment pass on the link."""
        time.sleep(POLL_S)

    def run(
        self,
        exchange: Callable[[Session, Progress], Steps[T]],
        progress: Progress = silent,
        cancelled: CancelCheck = never,
    ) -> T:
        """Waits for an exchange. The callbacks run in this thread, and cannot delay the link."""
        stages: dict[str, float] = {}
        with self.lock:
            job = self.session.start(exchange(self.session, stages.__setitem__))
        try:
            while not job.over:
                if self.closed:
                    raise NoVehicle("The link was closed while the vehicle was being talked to.")
                if cancelled():
                    cancelled = never
                    with self.lock:
                        if not job.over:
                            job.resume(Cancelled("Cancelled."))
                self.pause()
                for stage in list(stages):
                    progress(stage, stages.pop(stage))
        finally:
            with self.lock:
                if not job.over:  # Ctrl-C or a failing callback must not leave it running unseen
                    job.resume(Cancelled("Cancelled."))
                    job.over = True
        if job.error:
            raise job.error
        result: T = job.result
        return result

    def close(self) -> None:
        self.closed = True
        if self._thread.is_alive():
            self._thread.join()
        self.transport.close()

    def _serve(self) -> None:
        try:
            while not self.closed:
                self.step()
        finally:  # whatever ends the thread, nobody may be left waiting for it
            self.closed = True
            with self.lock:
                self.session.fail(NoVehicle("The link was closed."))
