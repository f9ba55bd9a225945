"""What all reports share."""

import base64
import html
import json
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from stim_aod import notebook
from stim_aod.errors import InputError

if TYPE_CHECKING:
    from stim_aod.reports.context import Context


class Report:
    """A result that prints as a table, and shows its table and plot in Jupyter."""

    rows: Sequence[object]

    notes: list[str]
    context: "Context"

    def to_json(self) -> str:
        raise NotImplementedError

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
        keys = dict.fromkeys(key for record in records for key in record)
        lines = [list(keys), *([each.get(key) for key in keys] for each in records)]
        return "".join(",".join(map(_cell, line)) + "\n" for line in lines)

    def __repr__(self) -> str:
        return f"<stim_aod.{type(self).__name__} of {len(self.rows)} rows; print it for its table>"

    def _repr_html_(self) -> str:
        encoded = base64.b64encode(notebook.picture(self) or b"").decode()
        image = f'<img alt="plot" src="data:image/png;base64,{encoded}">'
        return f"<pre>{html.escape(str(self))}</pre>{image}"


def _cell(value: object) -> str:
    """Python's own writer leaves a bare carriage return unquoted, where spreadsheets end a row."""
    text = (
        "" if value is None else json.dumps(value) if isinstance(value, list | dict) else str(value)
    )
    if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,"\r\n]', text) else text
