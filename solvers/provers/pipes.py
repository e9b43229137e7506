"""How a child and its parent talk: pickles go down, and lines of JSON come back."""

import json
import os
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any

Send = Callable[[str, object], None]


def pipes_to_parent() -> tuple[IO[bytes], Send]:
    """Solvers print to descriptor 1, so the messages get private copies of the standard streams."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    one_at_a_time = threading.Lock()

    def send(kind: str, value: object) -> None:
        with one_at_a_time:
            replies.write(json.dumps([kind, value]) + "\n")

    return requests, send


def messages(replies: IO[bytes]) -> Iterator[tuple[str, Any]]:
    with replies:
        for line in replies:
            try:
                kind, value = json.loads(line)
            except (TypeError, ValueError):  # cut off by a crash, or printed at start-up
                continue
            yield kind, value
