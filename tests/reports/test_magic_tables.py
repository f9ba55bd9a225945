"""The `magic_error` that a table of cultivations advises."""

import pytest
import sinter
from scipy.stats import beta

from stim_aod import MagicTable


@pytest.mark.parametrize("errors", [0, 1, 19, 20])
def test_from_few_failures_the_advice_is_the_intervals_upper_end(errors):
    metadata = {"gadget": "magic", "d": 9, "scheme": "tuned", "hardware": "lossy"}
    stats = sinter.TaskStats("id", "pymatching", metadata, 30_000, errors, discards=20_000)
    upper_end = beta.ppf(0.975, errors + 1, 10_000 - errors)
    advised = upper_end if errors < 20 else errors / 10_000
    assert f"--set magic_error={advised:.2g}" in " ".join(str(MagicTable([stats])).split())
