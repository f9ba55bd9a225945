"""The pictures in the docs."""

from collections.abc import Iterator, Sequence

import stim
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import stim_aod
from benchmarks.pages import PICTURES
from stim_aod.experiment.gadget import gadget_of
from stim_aod.gadgets.catalog import GADGETS
from stim_aod.movement.steps import Gates, Site
from stim_aod.viz.figures import COLUMN_INCHES, save

_X = "#d55e00"
_Z = "#0072b2"
_MOVE = "#009e73"
_PATCH = "#cc79a7"


def run() -> None:
    titles = {"square": "square: a turn", "diamond": "diamond: a mirror"}
    gates = {title: stim_aod.Experiment("surface-h", d=5, layout=k) for k, title in titles.items()}
    stim_aod.show(gates, PICTURES / "layouts.gif")
    stim_aod.show(stim_aod.Experiment("surface-s", scheme="trimmed"), PICTURES / "filmstrip.png")
    stim_aod.show(stim_aod.rotate(5, "trimmed"), PICTURES / "turn.png")
    memory = stim_aod.Experiment("surface-memory", hardware="harvard", cnot_order="alternating")
    stim_aod.show(memory, PICTURES / "harvard-round.png")
    tour = stim_aod.Experiment("surface-memory", hardware="gemini")
    stim_aod.show(tour, PICTURES / "gemini-round.png")
    inside = stim_aod.Experiment("surface-h", scheme="two-sided+rounds")
    stim_aod.show(inside, PICTURES / "inner-rounds.png")
    h_and_cnot = stim.Circuit("H 0 1\nCX 0 1\nTICK")
    logical = stim_aod.LogicalExperiment(
        h_and_cnot, scheme="trimmed", layout="square", floor="stack", place=False
    )
    stim_aod.show(logical, PICTURES / "logical.png")
    save(_long_range_layout(stim_aod.Experiment("automorphism")), PICTURES / "automorphism.png")
    for name in GADGETS.keys() - {"automorphism", "bicycle-twist"}:  # Those two have one layout.
        save(_layout(stim_aod.Experiment(name)), PICTURES / f"{name}.png")


def _long_range_layout(experiment: stim_aod.Experiment) -> Figure:
    """Arrows would hide so many atoms, so colours show the checks and the move."""
    patch = gadget_of(experiment).patch
    schedule = experiment.schedule
    figure = Figure(figsize=(COLUMN_INCHES, 4.4), layout="constrained")
    checks, before, after = figure.subplots(3, sharex=True, sharey=True)
    _scatter(checks, patch.data, s=6, color="0.75")
    for basis, (colour, size) in enumerate([(_X, 42), (_Z, 14)]):
        of_this_basis = [check for check in patch.checks if check.basis == basis]
        check = of_this_basis[len(of_this_basis) // 2]
        _scatter(checks, [patch.data[index] for index in check.data], s=size, color=colour)
        _scatter(checks, [check.site], s=30, facecolor="none", edgecolor=colour, marker="s")
    end_of = dict(zip(schedule.atoms, schedule.final))
    columns = [x for x, _ in patch.data]
    _scatter(before, patch.data, s=22, c=columns, cmap="viridis")
    _scatter(after, [end_of[site] for site in patch.data], s=22, c=columns, cmap="viridis")
    titles = [
        "an X check (orange) and a Z check (blue),\nwith their ancillas as squares",
        "the data atoms, coloured by column",
        "after the move, the last column is first",
    ]
    for axes, title in zip(figure.axes, titles):
        axes.set(aspect="equal", xticks=[], yticks=[])
        axes.set_title(title, fontsize=8)
        axes.margins(0.04, 0.12)
    return figure


def _layout(experiment: stim_aod.Experiment) -> Figure:
    """The atoms and checks on the left, and what the gate does to the atoms on the right."""
    gadget = gadget_of(experiment)
    patch = gadget.patch
    height = 2 if experiment.gadget == "iceberg-reflect" else 3.9
    figure = Figure(figsize=(7.5, height), layout="compressed")
    panels = figure.subplots(1, 1 if experiment.schedule is None else 2, squeeze=False)[0]
    size = min(45, 2500 / len(patch.sites))
    guests = sorted({*gadget.exposed} - {*patch.data}) if gadget.extra_atoms else []
    for axes in panels:
        _scatter(axes, patch.data, s=size, color="0.15", label="data")
        is_visited = bool(guests) and axes is panels[1]  # The X ancillas then stand aside.
        colour_of_basis = {1: _Z} if is_visited else {0: _X, 1: _Z}
        for basis, colour in colour_of_basis.items():
            sites = [check.site for check in patch.checks if check.basis == basis]
            _scatter(axes, sites, s=size, color=colour, marker="s", label=f"{'XZ'[basis]} ancilla")
        if is_visited:
            _scatter(axes, guests, s=size, color=_PATCH, label="Bacon-Shor patch")
        axes.set(aspect="equal", xticks=[], yticks=[])
        axes.margins(0.12, 0.12 if height > 3 else 0.3)
    for basis, colour in enumerate([_X, _Z]):
        check = max((c for c in patch.checks if c.basis == basis), key=lambda c: len(c.data))
        for index in check.data:
            _link(panels[0], check.site, patch.data[index], "-", colour)
    panels[0].set_title("one check of each kind", fontsize="medium")
    if experiment.schedule is not None:
        for start, end, style in _effects(experiment.schedule, gadget.exposed):
            _link(panels[1], start, end, style, _MOVE)
        is_fold = any(isinstance(step, Gates) for step in experiment.schedule.steps)
        panels[1].set_title("pairs that meet" if is_fold else "where atoms end", fontsize="medium")
    handles = {}
    for axes in panels:
        for handle, label in zip(*axes.get_legend_handles_labels()):
            handles[label] = handle
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _effects(
    schedule: stim_aod.Schedule, shown: Sequence[Site]
) -> Iterator[tuple[Site, Site, str]]:
    for start, end in zip(schedule.atoms, schedule.final):
        if start != end and start in shown:
            yield start, end, "->"
    for step in schedule.steps:
        for a, b in step.pairs if isinstance(step, Gates) else ():
            yield schedule.atoms[a], schedule.atoms[b], "<->"


def _scatter(axes: Axes, sites: Sequence[Site], **style: object) -> None:
    if sites:
        axes.scatter(*zip(*sites), zorder=3, **style)


def _link(axes: Axes, start: Site, end: Site, style: str, colour: str) -> None:
    arrow = {"arrowstyle": style, "connectionstyle": "arc3,rad=0.16", "color": colour, "lw": 0.9}
    axes.annotate("", end, start, arrowprops={**arrow, "shrinkA": 3, "shrinkB": 3}, zorder=2)
