"""What all reports share."""

import base64
import html

from stim_aod import notebook


class Report:
    """A result that prints as a table, and shows its table and plot in Jupyter."""

    def _repr_html_(self) -> str:
        encoded = base64.b64encode(notebook.picture(self) or b"").decode()
        image = f'<img alt="plot" src="data:image/png;base64,{encoded}">'
        return f"<pre>{html.escape(str(self))}</pre>{image}"
