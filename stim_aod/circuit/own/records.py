"""Where a user's results stand in the record, once heralds or a compiler have shifted them."""

from stim_aod.circuit.operations import RECORD, records_in
from stim_aod.circuit.writers import Writer


class Records:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._places = writer, dict[int, int]()
        self.count = 0  # Of the user's results before the operation at hand.

    def add(self, count: int) -> None:
        """So many of the user's results have just been written."""
        self._places |= {self.count + i: self._writer.records + i for i in range(count)}
        self.count, self._writer.records = self.count + count, self._writer.records + count

    def renamed(self, text: str) -> str:
        places = (self._places[record] for record in records_in(text, self.count))
        return RECORD.sub(lambda _: f"rec[{next(places) - self._writer.records}]", text)
