import pytest

from stim_aod import InputError
from stim_aod.movement.scheme import Scheme


def test_a_scheme_has_one_spelling():
    text = "Block + lazy+rounds:1+reference:0+order:short-first+middle:line+HOLD"
    scheme = Scheme.parse(text, ["block"], rotates=True, of_circuit=["lazy", "spread"])
    assert str(scheme) == "block+hold+middle:line+reference:0+rounds+lazy"


@pytest.mark.parametrize("modifier", ["hold:2", "rounds:0", "rounds:9", "reference:-1"])
def test_a_modifier_refuses_a_wrong_value(modifier):
    with pytest.raises(InputError, match="cannot take"):
        Scheme.parse(f"block+{modifier}", ["block"], rotates=True)
