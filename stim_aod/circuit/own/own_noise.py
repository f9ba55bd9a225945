"""A file's own noise: leaving it out, and the ideal end that follows the last of it."""

from dataclasses import replace

from stim_aod.circuit.operations import Loop, Operation, operations_in, rewritten

_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")


def has_noise(items: list[Operation | Loop]) -> bool:
    """Whether any channel, loss or measurement has a probability above 0."""
    return any(operation.adds_noise for operation in operations_in(items))


def without_noise(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """The items with no channels, and with perfect measurements. The record keeps its length."""
    return rewritten(items, _noiseless)


def _noiseless(operation: Operation) -> list[Operation]:
    if operation.is_refill:
        return [replace(operation, arguments=[0.0])]
    if operation.is_noise and operation.gate.produces_measurements:  # Its heralds never fire.
        return [Operation("MPAD", "", "", [], ["0"] * len(operation.targets), is_virtual=False)]
    if operation.is_noise:
        return []
    if operation.adds_noise:
        return [replace(operation, arguments=[])]
    return [operation]


def end_of_noise(items: list[Operation | Loop]) -> int:
    """The place after the last noise, or the very end if there is no noise.

    Stim's own circuits write a readout's error as a flip just before it, so that readout counts.
    """
    noisy_places = [place for place, item in enumerate(items) if has_noise([item])]
    if not noisy_places:
        return len(items)
    end = noisy_places[-1] + 1
    flipped = _qubits_flipped_last(items[:end])
    for place in range(end, len(items)):
        item = items[place]
        if isinstance(item, Loop):
            break
        if item.is_physical:
            is_readout = item.gate.produces_measurements and item.gate.is_single_qubit_gate
            if not is_readout or flipped.isdisjoint(item.qubits):
                break
            end = place + 1
    return end


def _qubits_flipped_last(items: list[Operation | Loop]) -> set[int]:
    """The targets of the run of X, Y and Z errors with which the items end."""
    flipped: set[int] = set()
    for item in reversed(items):
        if isinstance(item, Loop) or item.name not in _FLIPS:
            break
        flipped.update(item.qubits)
    return flipped


def has_ideal_end(items: list[Operation | Loop]) -> bool:
    """Whether a product of over two atoms, which no machine measures, follows the last noise."""
    for operation in operations_in(items[end_of_noise(items) :]):
        if operation.is_physical and any(len(qubits) > 2 for _, qubits in operation.groups):
            return True
    return False


def with_virtual_end(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """The items, of which those after the last noise take no time and get no noise."""
    place = end_of_noise(items)
    end = rewritten(items[place:], lambda operation: [replace(operation, is_virtual=True)])
    return items[:place] + end
