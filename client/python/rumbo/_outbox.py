"""Readings on their way to the server, kept in numbered batches until they are answered and durable."""
from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

from .v1.localization_service_pb2 import Change
from .v1.reading_pb2 import Reading

# A server works through all that it was sent before it answers a ping, so a backlog must wait here.
MOST_BYTES_UNDER_WAY = 256 << 10


def size_of(reading: Reading) -> int:
    return int(reading.ByteSize()) + 200  # With what Python adds.


@dataclass
class Batch:
    sequence: int
    readings: list[Reading] = field(default_factory=list)
    size: int = 0
    change: Change | None = None


class Outbox:
    def __init__(self) -> None:
        self.filling = Batch(1)
        self.answered = 0
        self.released = 0  # The last batch that was answered, and is gone.
        self.size = 0
        self._unsent: deque[Batch] = deque()
        self._under_way: deque[Batch] = deque()
        self._heard: deque[Batch] = deque()  # On this stream.
        self._scans_shed_through = 0

    def add(self, reading: Reading) -> None:
        self.filling.readings.append(reading)
        self.filling.size += size_of(reading)
        self.size += size_of(reading)

    def add_change(self, change: Change) -> None:
        """In a sealed batch of its own, which is never given up before it is answered."""
        self.seal()
        self.filling.change = change
        self.seal()

    def change_in(self, sequence: int) -> Change | None:
        return next((batch.change for batch in self._under_way if batch.sequence == sequence), None)

    def drop_change(self, sequence: int) -> None:
        """For one that was refused, so that it is not made if the batch is sent again."""
        for batch in self._under_way:
            if batch.sequence == sequence:
                batch.change = None

    def seal(self) -> None:
        if self.filling.readings or self.filling.change is not None:
            self._unsent.append(self.filling)
            self.filling = Batch(self.filling.sequence + 1)

    def next(self) -> Batch | None:
        if not self._unsent or sum(batch.size for batch in self._under_way) >= MOST_BYTES_UNDER_WAY:
            return None
        self._under_way.append(self._unsent.popleft())
        return self._under_way[-1]

    def rewind(self, sequence: int) -> None:
        """On a new stream: sends again all that follows `sequence`."""
        batches = [*self._heard, *self._under_way, *self._unsent]
        self._heard = deque(batch for batch in batches if batch.sequence <= sequence)
        self._under_way = deque()
        self._unsent = deque(batch for batch in batches if batch.sequence > sequence)

    def answer(self, sequence: int) -> None:
        self.answered = max(self.answered, sequence)
        while self._under_way and self._under_way[0].sequence <= sequence:
            self._heard.append(self._under_way.popleft())

    def release(self, durable_sequence: int) -> None:
        while (oldest := self._oldest()) and oldest[0].sequence <= min(durable_sequence, self.answered):
            self._pop(oldest)

    def shed(self, size: int) -> int:
        """Gives up answered batches, then the oldest scans, then the rest. Counts what had no answer."""
        while self.size > size and (oldest := self._oldest()) and oldest[0].sequence <= self.answered:
            self._pop(oldest)
        lost = 0
        has_scans = self.size > size and self._scans_shed_through < self.filling.sequence - 1
        for batch in [*self._under_way, *self._unsent] if has_scans else []:
            if self.size > size and batch.sequence > self._scans_shed_through:
                lost += self._shed_scans(batch)
        # The last batch stays, so that its number still reaches the server.
        for queue in (self._under_way, self._unsent):
            changes = []
            while self.size > size and queue and queue[0].sequence < self.filling.sequence - 1:
                if queue[0].change is None:
                    lost += len(self._pop(queue).readings)
                else:
                    changes.append(queue.popleft())
            queue.extendleft(reversed(changes))
        return lost

    def _shed_scans(self, batch: Batch) -> int:
        scans = [reading for reading in batch.readings if reading.HasField("scan")]
        batch.readings = [reading for reading in batch.readings if not reading.HasField("scan")]
        freed = sum(map(size_of, scans))
        batch.size -= freed
        self.size -= freed
        self._scans_shed_through = batch.sequence
        return len(scans)

    def _oldest(self) -> deque[Batch]:
        return self._heard or self._under_way or self._unsent

    def _pop(self, queue: deque[Batch]) -> Batch:
        batch = queue.popleft()
        self.size -= batch.size
        if batch.sequence <= self.answered:
            self.released = batch.sequence
        return batch
