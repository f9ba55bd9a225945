"""What all reports share."""

import base64
import html
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from stim_aod.errors import InputError
from stim_aod.notebook import picture
from stim_aod.reports.context import Context
from stim_aod.reports.tables import readable

_FORMULA_STARTS = ("=", "+", "-", "@")


class Report(ABC):
    """A result that prints as a table, and shows its table and plot in Jupyter."""

    rows: Sequence[object]
    notes: list[str]
    advice: Sequence[str] = ()
    context: Context

    @abstractmethod
    def _records(self) -> list[dict[str, Any]]:
        """Each row as a flat object that is fit for JSON."""

    def to_json(self) -> str:
        """A list with an object for each row."""
        return json.dumps(self._readable_records(), indent=1)

    def to_pandas(self) -> Any:
        """The objects of `to_json` as a DataFrame."""
        try:
            import pandas
        except ImportError:
            raise InputError("to_pandas needs pandas; run `pip install pandas`") from None
        return pandas.DataFrame(json.loads(self.to_json()))

    def to_csv(self) -> str:
        """The objects of `to_json` as CSV. A text that could pass for a formula gets a quote."""
        records = json.loads(self.to_json())
        keys = list(dict.fromkeys(key for record in records for key in record))
        lines = [keys]
        for record in records:
            lines.append([record.get(key) for key in keys])
        return "".join(",".join(map(_csv_cell, line)) + "\n" for line in lines)

    def _readable_records(self) -> list[dict[str, Any]]:
        """Names that come from files may hold bytes that no text format can."""
        records = self._records()
        for record in records:
            for key, value in record.items():
                if isinstance(value, str):
                    record[key] = readable(value)
        return records

    def __repr__(self) -> str:
        return f"<stim_aod.{type(self).__name__} of {len(self.rows)} rows; print it for its table>"

    def _repr_html_(self) -> str:
        png = base64.b64encode(picture(self) or b"").decode()
        image = f'<img alt="plot" src="data:image/png;base64,{png}">'
        return f"<pre>{html.escape(str(self))}</pre>{image}"


def _csv_cell(value: object) -> str:
    """Python's own writer leaves a bare carriage return unquoted, where spreadsheets end a row."""
    if value is None:
        return ""
    text = json.dumps(value) if isinstance(value, list | dict) else str(value)
    if isinstance(value, str) and text.lstrip().startswith(_FORMULA_STARTS):
        text = f"'{text}"
    if re.search(r'[,"\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
