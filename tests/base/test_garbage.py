"""The collector is left as it was found."""

import gc

import pytest

from stim_aod.garbage import not_collecting


def test_the_collector_comes_back_after_an_error_but_not_within_an_outer_pause():
    with pytest.raises(KeyError), not_collecting():
        with not_collecting():
            pass
        assert not gc.isenabled()
        raise KeyError
    assert gc.isenabled()
