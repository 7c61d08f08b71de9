"""Batches of messages in memory, waiting in their order of arrival for the store or the spool."""

import asyncio
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto

from hub.model.messages import Message
from hub.server.writing.storing import clock_offset

MAX_GROUP_SIZE = 5_000


class Sender(Enum):
    """What a batch's sender does until its messages are on disk."""

    # It has gone on, and would not send them again: radio, a bus, MQTT at QoS 0.
    GONE = auto()
    # It waits for an answer, which may be a refusal: a webhook.
    WAITING = auto()
    # It keeps them until they are acknowledged, however late: MQTT at QoS 1.
    PATIENT = auto()


@dataclass(slots=True)
class Batch:
    messages: Sequence[Message]
    sender: Sender
    # When it goes to the spool if the store has not taken it, on the monotonic clock.
    deadline: float
    # None where the sender is gone.
    on_disk: asyncio.Future[None] | None = None
    clock_offset: int = field(default_factory=clock_offset)
    # Whether a commit that it was part of failed by a plugin's fault, so that it goes alone.
    is_suspect: bool = False

    def answer(self, error: Exception | None) -> None:
        if self.on_disk is None or self.on_disk.done():
            return
        if error is None:
            self.on_disk.set_result(None)
        else:
            self.on_disk.set_exception(error)
            # Marks it as seen: its sender may have stopped waiting.
            self.on_disk.exception()


class BatchQueue(deque[Batch]):
    """The queue of batches. It counts a batch until that is finished, also once taken out."""

    def __init__(self) -> None:
        super().__init__()
        self.messages = Counter[Sender]()

    def add(self, batch: Batch) -> None:
        self.append(batch)
        self.messages[batch.sender] += len(batch.messages)

    def next_group(self) -> list[Batch]:
        """Take out the batches for one commit."""
        group, size = [], 0
        while self and size < MAX_GROUP_SIZE:
            group.append(batch := self.popleft())
            size += MAX_GROUP_SIZE if batch.is_suspect else len(batch.messages)
        return group

    def take_all(self) -> list[Batch]:
        batches = list(self)
        self.clear()
        return batches

    def put_back(self, batches: Sequence[Batch]) -> None:
        self.extendleft(reversed(batches))

    def finish(self, batches: Iterable[Batch], error: Exception | None = None) -> None:
        for batch in batches:
            self.messages[batch.sender] -= len(batch.messages)
            batch.answer(error)
