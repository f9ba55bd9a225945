"""The options that several commands share. `keywords.py` turns them into Python's arguments."""

from argparse import ArgumentParser, BooleanOptionalAction
from typing import Any

from stim_aod.cli.grammar import files, integers, names, numbers, option, several, switch
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.hardware.presets import PRESETS, UNIFORM_KEYS

GADGET_NAMES = ", ".join(GADGETS)
HARDWARE_HELP = f"{', '.join(PRESETS)} or a file (paper)"
SCHEME_HELP = "block, binary, auto or another of `stim-aod list schemes`; add +hold to hold atoms"
BY_COORDINATE = "postselect_detectors_with_non_zero_4th_coord"  # Spelt as in sinter.


def add_hardware(parser: ArgumentParser, *, many: bool = False) -> None:
    group = parser.add_argument_group("hardware")
    if many:
        several(group, "--hardware NAME|F.toml", HARDWARE_HELP, files)
    else:
        option(group, "--hardware NAME|F.toml", HARDWARE_HELP)
    add_hardware_changes(group)


def add_hardware_changes(group: Any) -> None:
    several(group, "-p P", f"sets all of {', '.join(UNIFORM_KEYS)}", numbers, default=[])
    option(group, "--set KEY=VALUE", "change a hardware key", action="append", default=[])


def add_code(
    parser: ArgumentParser, *, many_distances: bool = False, many_layouts: bool = False
) -> None:
    group = parser.add_argument_group("a gadget's code")
    if many_distances:
        several(group, "-d --distance D", "the code distance", integers, dest="d")
    else:
        option(group, "-d --distance D", "the code distance", int, dest="d")
    layout_help = "how a rotated surface code is laid (square; with --encode, diamond)"
    if many_layouts:
        several(group, "--layout square|diamond", layout_help, names)
    else:
        option(group, "--layout square|diamond", layout_help)
    option(group, "--size N", "a move's N or WxH; iceberg-reflect's n (6)")
    option(group, "--k K", "La-cross seed 1 + x + x^k (2)", int)
    option(group, "--logical I", "lacross-h's logical qubit (0)", int)
    option(group, "--cnot-order ORDER", "surface-memory: standard, reversing or alternating")
    option(group, "--inner-rounds N", "at each stop of +rounds (2), or of bicycle-twist (1)", int)
    option(group, "--patch-rounds R,R", "lacross-h: on its patch (1,d-1)")
    option(group, "--bicycle X", "automorphism, bicycle-twist: the code's LxM, A and B", nargs=3)
    switch(group, "--place", "lay out a code, or a circuit without coordinates")
    option(group, "--matrix F", "hgp-h, hgp-s: a classical check matrix")
    option(group, "--code F.npz", "automorphism: all four arrays below")
    option(group, "--hx F", "automorphism: the X checks")
    option(group, "--hz F", "automorphism: the Z checks")
    option(group, "--positions F", "automorphism: each qubit's x and y")
    option(group, "--permutation F", "automorphism: the qubit whose place each qubit takes")


def add_basis_and_rounds(parser: ArgumentParser) -> None:
    option(parser, "--basis x|z|bell", "bell gives process fidelity (bell)")
    rounds_help = "before the gate and after it (d), or as 2,5; with --encode, for each TICK (1)"
    option(parser, "--rounds R", rounds_help)


def add_own_circuit(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("your own circuit")
    group.add_argument(
        "--gate-noise",
        action=BooleanOptionalAction,
        help="add the hardware's gate, reset and readout noise (if the file has no noise)",
    )
    switch(group, "--replace-noise", "drop the file's noise, and add the hardware's")
    switch(group, "--postselect-all", "let every detector discard its shot")
    switch(group, "--ideal-mpp", "take each MPP as ideal")
    option(group, "--at TAG", "run --schedule at each TICK[TAG]")
    option(group, "--targets atoms|sites", "what later targets mean (atoms)")
    switch(group, f"--{BY_COORDINATE}", "as in sinter; the tag [post-select] needs no option")


def add_encode(parser: ArgumentParser, *, many_floors: bool = True) -> None:
    switch(parser, "--encode", "read the file as a logical circuit, and encode each of its qubits")
    floor_help = (
        "with --encode: the patches' columns and rows, as 6x4, or stack (auto: the quickest)"
    )
    if many_floors:
        several(parser, "--floor CxR", floor_help, names)
    else:
        option(parser, "--floor CxR", floor_help)
    switch(parser, "--no-place", "with --encode: fill the floor row by row, in the qubits' order")
    switch(parser, "--as-written", "with --encode: take rounds only at the file's own TICKs")
