"""Independent faults, multiplied out, give back the channel."""

import numpy as np
import pytest

from stim_aod.faults.channels import channel_of


@pytest.mark.parametrize(
    ("name", "arguments", "expected"),
    [
        ("Y_ERROR", (0.2,), {3: 0.2}),
        ("DEPOLARIZE1", (0.3,), {1: 0.1, 2: 0.1, 3: 0.1}),
        ("PAULI_CHANNEL_1", (0.1, 0.05, 0.2), {1: 0.1, 3: 0.05, 2: 0.2}),
        ("DEPOLARIZE2", (0.3,), dict.fromkeys(range(1, 16), 0.02)),
        ("PAULI_CHANNEL_2", (0.1, *[0] * 14), {4: 0.1}),  # IX.
    ],
)
def test_the_faults_make_up_the_channel(name, arguments, expected):
    channel = channel_of(name, arguments)
    table = np.eye(16)[0]
    for pauli, mean in zip(channel.paulis, channel.means):
        probability = -np.expm1(-2 * mean) / 2
        table = (1 - probability) * table + probability * table[np.arange(16) ^ pauli]
    assert table[1:] == pytest.approx([expected.get(pauli, 0) for pauli in range(1, 16)])


@pytest.mark.parametrize(
    ("name", "arguments", "is_near"),
    [("PAULI_CHANNEL_1", (0.001, 0, 0.001), True), ("X_ERROR", (0.7,), False)],
)
def test_some_channels_are_no_independent_faults(name, arguments, is_near):
    channel = channel_of(name, arguments)
    assert not channel.is_independent
    assert channel.is_mild == is_near
