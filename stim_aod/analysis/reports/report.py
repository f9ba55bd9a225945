"""What all reports share."""

import base64
import html
from collections.abc import Sequence

from stim_aod import notebook


class Report:
    """A result that prints as a table, and shows its table and plot in Jupyter."""

    rows: Sequence[object]

    def __repr__(self) -> str:
        return f"<stim_aod.{type(self).__name__} of {len(self.rows)} rows; print it for its table>"

    def _repr_html_(self) -> str:
        encoded = base64.b64encode(notebook.picture(self) or b"").decode()
        image = f'<img alt="plot" src="data:image/png;base64,{encoded}">'
        return f"<pre>{html.escape(str(self))}</pre>{image}"
