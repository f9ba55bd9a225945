"""What each decoder is called and is for. This is quick to import, for the command line."""

from typing import NamedTuple

USUAL_SHOTS = 2_000_000


class Description(NamedTuple):
    summary: str
    usual_shots: int = USUAL_SHOTS  # The default limit for a task.
    revision: int = 1  # Goes up when a release changes its answers, to keep old results apart.


PLAIN_MATCHING = ("pymatching", "pymatching-correlated")
MATCHING = (*PLAIN_MATCHING, "aod-matching")
PROPAGATION = ("aod-bp", "bposd")
BLIND = "aod-loss-blind"
FOR_LOSS = ("aod-loss", BLIND)

# From the most special to the most general.
DECODERS = {
    "pymatching": Description("matching, where every fault splits into edges"),
    "pymatching-correlated": Description("matching that uses heralds and Y errors"),
    "aod-matching": Description("matching in two stages, for folds"),
    "exact": Description("maximum likelihood, for up to 18 detectors and observables"),
    "aod-bp": Description("BP+LSD, sector by sector, for long-range codes", 20_000),
    "bposd": Description("BP+OSD on the whole model, for any circuit; slow", 5_000),
    "tesseract": Description("a near-optimal search, as a cross-check; very slow", 500),
    "aod-loss": Description("for atom loss: the suitable one above, told each shot's heralds"),
    BLIND: Description("the same without the heralds, to show what they are worth"),
}


def usual_shots(name: str, detectors: int) -> int:
    """A task's default limit. On a small model, even a slow decoder is quick."""
    shots = DECODERS[name].usual_shots if name in DECODERS else USUAL_SHOTS
    return min(USUAL_SHOTS, shots * (100 if detectors <= 64 else 1))
