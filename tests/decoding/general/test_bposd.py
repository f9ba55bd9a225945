"""`bposd` and `aod-bp` against maximum likelihood, over every outcome of a small circuit."""

import pytest
import stim

from stim_aod.decoding.general.bposd import CompiledBpOsd
from stim_aod.decoding.general.by_sector import CompiledBySector
from stim_aod.decoding.general.exact import exact_rates
from stim_aod.faults.stim_models import analysed, from_stim


@pytest.mark.parametrize("decoder", [CompiledBpOsd, CompiledBySector])
def test_a_vote_of_nine_needs_more_than_the_search_for_two_faults(decoder):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=9, rounds=1, before_round_data_depolarization=0.15
    )
    model = from_stim(analysed(circuit))
    rate, least = exact_rates(model, decoder(model))
    assert least == pytest.approx(8.909e-4, rel=1e-3)  # Five or more of nine flips of 0.1.
    assert rate < 2 * least  # Correcting only three flips would fail nine times as often.
