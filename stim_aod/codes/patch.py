"""A CSS code as it stands on the lattice, with the gates of its syndrome round."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stim_aod import gf2
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site

X_BASIS, Z_BASIS = 0, 1  # Also a detector's fourth coordinate.

Layer = tuple[tuple[int, int], ...]  # (check, data atom) for each CNOT.
_SITE_LISTS = ("data", "s_sites", "s_dag_sites", "spares")


@dataclass(frozen=True)
class Check:
    """A stabilizer on some data atoms, measured by the ancilla that stands on `site`."""

    basis: int
    site: Site
    data: Vector


@dataclass(frozen=True)
class Patch:
    """Data atoms are numbered by their place in `data`. X̄ᵢ anticommutes with Z̄ᵢ alone."""

    data: tuple[Site, ...]
    checks: tuple[Check, ...]
    layers: tuple[Layer, ...]
    logical_x: tuple[Vector, ...]
    logical_z: tuple[Vector, ...]
    later_orders: tuple[tuple[Layer, ...], ...] = ()  # Rounds take `layers` and these in turn.
    s_sites: tuple[Site, ...] = ()  # On the line of a fold, these atoms take S,
    s_dag_sites: tuple[Site, ...] = ()  # and these take S†.
    spares: tuple[Site, ...] = ()  # Atoms that only a mirror needs.
    spares_take_gates: bool = False  # They share ancillas' lines, so a global pulse gates them too.
    is_planar: bool = False  # Whether it is a surface code with boundaries, which can take tours.

    @property
    def ancillas(self) -> tuple[Site, ...]:
        return tuple(check.site for check in self.checks)

    @property
    def sites(self) -> tuple[Site, ...]:
        return self.data + self.riders

    @property
    def riders(self) -> tuple[Site, ...]:
        """The ancillas and the spares, which one AOD can only pick up together."""
        return self.ancillas + self.spares

    @property
    def rider_bases(self) -> list[int]:
        """A spare has the basis of the checks in its column."""
        basis_of = {check.site[0] % 2: check.basis for check in self.checks}
        return [check.basis for check in self.checks] + [basis_of[x % 2] for x, _ in self.spares]

    @property
    def gated_spares(self) -> dict[Site, int]:
        """The spares that take gates, each with its basis."""
        spares = self.spares if self.spares_take_gates else ()
        return dict(zip(spares, self.rider_bases[len(self.checks) :])) if spares else {}

    @property
    def mid_round_sites(self) -> tuple[Site, ...]:
        """Halfway through a rotated code's round, these atoms form an unrotated code."""
        return self.data + tuple(check.site for check in self.checks if len(check.data) == 4)

    def logicals(self, basis: int) -> tuple[Vector, ...]:
        return self.logical_x if basis == X_BASIS else self.logical_z

    def translated(self, dx: int, dy: int) -> "Patch":
        return self.moved({(x, y): (x + dx, y + dy) for x, y in self.sites})

    def moved(self, site_of: Mapping[Site, Site]) -> "Patch":
        """The same code, with its atoms carried elsewhere."""
        checks = tuple(replace(check, site=site_of[check.site]) for check in self.checks)
        sites: Any = {key: tuple(site_of[s] for s in getattr(self, key)) for key in _SITE_LISTS}
        return replace(self, checks=checks, **sites)

    def with_fold_line(self, line: Sequence[Site], takes_s: Callable[[Site], bool]) -> "Patch":
        s_dag_sites = tuple(site for site in line if not takes_s(site))
        return replace(self, s_sites=tuple(filter(takes_s, line)), s_dag_sites=s_dag_sites)

    @property
    def dual(self) -> "Patch":
        """The code after an H on every data atom."""
        checks = tuple(replace(check, basis=1 - check.basis) for check in self.checks)
        return replace(self, checks=checks, logical_x=self.logical_z, logical_z=self.logical_x)

    def action(self, permutation: Sequence[int], basis: int) -> list[Vector]:
        """The logical operators that each one of a basis becomes, when atom i takes role pᵢ.

        Raises InputError if a check of that basis leaves the stabilizer group.
        """
        supports = [check.data for check in self.checks if check.basis == basis]
        group = gf2.Span(supports)
        for index, support in enumerate(supports):
            image = [permutation[atom] for atom in support]
            if group.solve(image) is None:
                raise InputError(
                    f"the permutation breaks the stabilizer {'XZ'[basis]} check {index}: it takes "
                    f"qubits {sorted(support)} to {sorted(image)}, which is no product of "
                    f"{'XZ'[basis]} checks; use an automorphism of the code"
                )
        images = [{permutation[atom] for atom in logical} for logical in self.logicals(basis)]
        partners = list(enumerate(self.logicals(1 - basis)))
        return [frozenset(j for j, other in partners if len(image & other) % 2) for image in images]


def together(patches: Sequence[Patch]) -> Patch:
    """Patches on distinct sites as one code, whose rounds are theirs side by side."""
    if len(patches) == 1:
        return patches[0]
    data: list[Site] = []
    checks: list[Check] = []
    layers: list[Layer] = [()] * max(len(patch.layers) for patch in patches)
    logicals: tuple[list[Vector], list[Vector]] = [], []

    def shifted(support: Vector) -> Vector:
        return frozenset(atom + len(data) for atom in support) if data else support

    for patch in patches:
        for index, layer in enumerate(patch.layers):
            layers[index] += tuple((check + len(checks), atom + len(data)) for check, atom in layer)
        for basis, found in enumerate(logicals):
            found += map(shifted, patch.logicals(basis))
        checks += (replace(check, data=shifted(check.data)) for check in patch.checks)
        data += patch.data
    sites: Any = {key: tuple(s for p in patches for s in getattr(p, key)) for key in _SITE_LISTS}
    xs, zs = map(tuple, logicals)
    whole = {"checks": tuple(checks), "layers": tuple(layers), "logical_x": xs, "logical_z": zs}
    return replace(patches[0], **whole | sites, later_orders=())


def lattice_patch(
    data: Sequence[Site],
    bases: Mapping[Site, int],
    visits: Sequence[Mapping[int, Site]],
    logicals: Iterable[tuple[Iterable[Site], Iterable[Site]]],
    period: int | None = None,
) -> Patch:
    """A patch whose checks, given as ancilla site → basis, act on the data atoms around them.

    `visits` gives for each layer the offset that the checks of each basis reach for.
    """
    index_at = {site: index for index, site in enumerate(data)}
    supports: list[list[int]] = [[] for _ in bases]
    layers = []
    for offsets in visits:
        layer = []
        for check, ((x, y), basis) in enumerate(bases.items()):
            if basis in offsets:
                x, y = x + offsets[basis][0], y + offsets[basis][1]
                atom = index_at.get((x % period, y % period) if period else (x, y))
                if atom is not None:
                    layer.append((check, atom))
                    supports[check].append(atom)
        layers.append(tuple(layer))
    checks = [Check(b, site, frozenset(on)) for (site, b), on in zip(bases.items(), supports)]
    pairs = [[frozenset(index_at[site] for site in half) for half in pair] for pair in logicals]
    logical_x, logical_z = (tuple(pair[basis] for pair in pairs) for basis in (X_BASIS, Z_BASIS))
    return Patch(tuple(data), tuple(checks), tuple(layers), logical_x, logical_z)


def layers_by_offset(
    data: Sequence[Site], checks: Sequence[Check], periods: Site | None = None
) -> tuple[Layer, ...]:
    """A round for any checks: X, then Z, with gates of one offset together, to share strokes.

    With `periods`, offsets count as the same around a torus.
    """
    result: list[Layer] = []
    for basis in X_BASIS, Z_BASIS:
        by_offset: dict[Site, dict[int, int]] = {}
        for index, check in enumerate(checks):
            for atom in check.data if check.basis == basis else ():
                offset = data[atom][0] - check.site[0], data[atom][1] - check.site[1]
                offset = (offset[0] % periods[0], offset[1] % periods[1]) if periods else offset
                by_offset.setdefault(offset, {})[index] = atom
        layers: list[dict[int, int]] = []
        for _, gates in sorted(by_offset.items(), key=lambda item: (-len(item[1]), item[0][::-1])):
            atoms = set(gates.values())
            for layer in layers:
                if layer.keys().isdisjoint(gates) and atoms.isdisjoint(layer.values()):
                    layer |= gates
                    break
            else:
                layers.append(dict(gates))
        result += [tuple(layer.items()) for layer in layers]
    return tuple(result)
