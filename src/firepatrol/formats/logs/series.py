"""Values that a log gives now and then, each of which holds until the next."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firepatrol.core.arrays import Floats


@dataclass
class Series:
    """A state that holds each value until the next."""

    keys: list[float] = field(default_factory=list)
    values: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, time_s: Floats, values: NDArray[Any], good: Any = slice(None)) -> "Series":
        """From the `good` rows of an onboard log's columns."""
        keys, values = time_s[good], values[good]
        # A damaged timestamp far in the future would hide every change after it.
        keys = np.minimum.accumulate(np.where(keys > 0, keys, np.inf)[::-1])[::-1]
        changes = np.flatnonzero(np.append(True, values[1:] != values[:-1]))[: len(values)]
        return cls(keys[changes].tolist(), values[changes].tolist())

    @classmethod
    def within(cls, time_s: Floats, values: NDArray[Any], low: float, high: float) -> "Series":
        """Of a measurement. Logs mark an unknown one by a value outside its range."""
        return cls.of(time_s, values.astype(float), (values >= low) & (values <= high))

    def add(self, key: float, value: Any) -> None:
        if not self.values or value != self.values[-1]:
            self.keys.append(key)
            self.values.append(value)

    def at(self, keys: Floats, unknown: Any) -> NDArray[Any]:
        if not self.values:
            return np.full(len(keys), unknown)
        latest = np.searchsorted(np.maximum.accumulate(self.keys), keys, side="right") - 1
        return np.array(self.values)[np.maximum(latest, 0)]
