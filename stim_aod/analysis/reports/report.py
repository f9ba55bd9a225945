"""What all reports share."""

import base64
import csv
import html
import io
import json
from collections.abc import Sequence
from typing import Any

from stim_aod import notebook
from stim_aod.errors import InputError


class Report:
    """A result that prints as a table, and shows its table and plot in Jupyter."""

    rows: Sequence[object]

    notes: list[str]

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
        records, text = json.loads(self.to_json()), io.StringIO()
        keys = dict.fromkeys(key for record in records for key in record)
        writer = csv.DictWriter(text, keys, lineterminator="\n")
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in each.items()} for each in records)
        return text.getvalue()

    def __repr__(self) -> str:
        return f"<stim_aod.{type(self).__name__} of {len(self.rows)} rows; print it for its table>"

    def _repr_html_(self) -> str:
        encoded = base64.b64encode(notebook.picture(self) or b"").decode()
        image = f'<img alt="plot" src="data:image/png;base64,{encoded}">'
        return f"<pre>{html.escape(str(self))}</pre>{image}"


def _cell(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value
