"""A file's own noise: leaving it out, and the ideal end that follows the last of it."""

from dataclasses import replace

from stim_aod.circuit.operations import Loop, Operation, operations_in, rewritten

_FLIPS = ("X_ERROR", "Y_ERROR", "Z_ERROR")


def without_noise(items: list[Operation | Loop]) -> list[Operation | Loop]:
    """A heralded channel leaves its results behind, as zeros."""

    def quiet(each: Operation) -> Operation | None:
        if each.is_noise and each.gate.produces_measurements:
            return Operation("MPAD", "", "", [], ["0"] * len(each.targets), False)
        if each.is_noise:
            return None
        return replace(each, arguments=[]) if each.adds_noise else each

    return rewritten(items, quiet)


def end_of_noise(items: list[Operation | Loop]) -> int:
    """The place after the last noise, or the very end if there is no noise.

    Stim's own circuits write a readout's error as a flip just before it, so that readout counts.
    """
    noisy = (i for i, item in enumerate(items) if any(o.adds_noise for o in operations_in([item])))
    last = max(noisy, default=len(items) - 1)
    flipped: set[int] = set()
    for item in reversed(items[: last + 1]):
        if isinstance(item, Loop) or item.name not in _FLIPS:
            break
        flipped.update(item.qubits)
    for place, item in enumerate(items[last + 1 :], last + 1):
        if isinstance(item, Loop):
            break
        if item.is_physical:
            is_readout = item.gate.produces_measurements and item.gate.is_single_qubit_gate
            if not is_readout or flipped.isdisjoint(item.qubits):
                break
            last = place
    return last + 1


def has_ideal_end(items: list[Operation | Loop]) -> bool:
    """Whether a product of over two atoms, which no machine measures, follows the last noise."""
    end = operations_in(items[end_of_noise(items) :])
    return any(each.is_physical and len(q) > 2 for each in end for _, q in each.groups)


def with_virtual_end(items: list[Operation | Loop]) -> list[Operation | Loop]:
    place = end_of_noise(items)
    return items[:place] + rewritten(items[place:], lambda each: replace(each, is_virtual=True))
