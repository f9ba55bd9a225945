"""Jupyter's display."""

import io

import sinter
from PIL import Image

import stim_aod
from stim_aod import Comparison


def test_jupyter_gets_pictures_and_users_text_stays_text():
    assert Image.open(io.BytesIO(stim_aod.rotate(3)._repr_png_())).width > 300
    metadata = {"scheme": "<script>"}
    stats = sinter.TaskStats(strong_id="a", decoder="x", json_metadata=metadata, shots=9, errors=1)
    page = Comparison([stats])._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page and "data:image/png" in page
