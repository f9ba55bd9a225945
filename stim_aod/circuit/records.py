"""Where a user's results stand in the record, once heralds or a compiler have shifted them."""

import re

from stim_aod.circuit.writers import Writer
from stim_aod.errors import InputError


class Records:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._places = writer, dict[int, int]()
        self.count = 0  # Of the user's results before the operation at hand.

    def add(self, count: int) -> None:
        """So many of the user's results have just been written."""
        self._places |= {self.count + i: self._writer.records + i for i in range(count)}
        self.count, self._writer.records = self.count + count, self._writer.records + count

    def renamed(self, text: str) -> str:
        return re.sub(r"rec\[-(\d+)\]", self._name, text) if "rec" in text else text

    def _name(self, match: re.Match[str]) -> str:
        if int(match[1]) > self.count:
            raise InputError(f"the circuit looks back to {match[0]}, before its first result")
        return f"rec[{self._places[self.count - int(match[1])] - self._writer.records}]"
