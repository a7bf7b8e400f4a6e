"""Random messages through a real codec."""

import random
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from designer.design.record import Design
from designer.plugins.failures import described
from designer.support.arrays import Mask
from designer.support.errors import PluginError


class Stream:
    """One run of fresh nodes, fed one stretch of erasures after another."""

    def __init__(self, design: Design, seed: int = 0) -> None:
        self._design = design
        with self._blaming_the_plugin():
            self._chain = design.codec()
        self._random = random.Random(seed)
        self._sent: deque[bytes] = deque()
        self.wrong = 0
        """Messages that were delivered with other bytes than were sent."""
        self.longest = [0] * len(design.N)
        """The longest packet so far on each hop."""

    def feed(self, erased: Mask) -> Mask:
        """For each message that falls due in these slots, whether it failed to arrive intact."""
        source, relays, destination = self._chain
        T, size, sent, longest = (
            self._design.T,
            self._design.payload_bytes,
            self._sent,
            self.longest,
        )
        steps = [*(relay.forward for relay in relays), destination.receive]
        failed = []
        with self._blaming_the_plugin():
            for column in erased.T.tolist():
                sent.append(self._random.randbytes(size))
                data: bytes | None = source.send(sent[-1])
                for hop, (step, is_erased) in enumerate(zip(steps, column, strict=True)):
                    if data is not None and len(data) > longest[hop]:
                        longest[hop] = len(data)
                    data = step(None if is_erased else data)
                if len(sent) > T:
                    failed.append(data != sent.popleft())
                    self.wrong += failed[-1] and data is not None
        return np.array(failed, bool)

    @contextmanager
    def _blaming_the_plugin(self) -> Iterator[None]:
        try:
            yield
        except PluginError:
            raise
        except Exception as error:
            name = self._design.scheme
            raise PluginError(f"the codec of '{name}' failed: {described(error)}.") from error
