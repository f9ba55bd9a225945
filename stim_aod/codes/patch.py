"""A CSS code as it stands on the lattice, with the gates of its syndrome round."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace

import stim

from stim_aod import gf2
from stim_aod.errors import InputError
from stim_aod.gf2 import Vector
from stim_aod.movement.steps import Site, X, Y

# A basis is also its detectors' fourth coordinate.
X_BASIS = 0
Z_BASIS = 1

Layer = tuple[tuple[int, int], ...]  # (check, data atom) for each CNOT.


@dataclass(frozen=True)
class Check:
    """A stabilizer on some data atoms, measured by the ancilla that stands on `site`."""

    basis: int
    site: Site
    data: Vector

    def offset_to(self, site: Site) -> Site:
        """The way from its ancilla to a site."""
        return site[X] - self.site[X], site[Y] - self.site[Y]


@dataclass(frozen=True)
class Patch:
    """A CSS code on the lattice. Its data atoms are numbered by their place in `data`.

    Attributes:
        data: The sites of the data atoms.
        checks: The stabilizers, each with its ancilla.
        layers: The CNOTs of a round.
        logical_x, logical_z: The data atoms of each operator. X̄ᵢ anticommutes with Z̄ᵢ alone.
        later_orders: Other orders of the CNOTs. Rounds take `layers` and these in turn.
        s_sites, s_dag_sites: The atoms on the line of a fold that take S, and those that take S†.
        spares: Atoms that only a mirror needs.
        spares_take_gates: Whether a global pulse gates them too, as they share ancillas' lines.
        is_planar: Whether it is a surface code with boundaries, which can take tours.
    """

    data: tuple[Site, ...]
    checks: tuple[Check, ...]
    layers: tuple[Layer, ...]
    logical_x: tuple[Vector, ...]
    logical_z: tuple[Vector, ...]
    later_orders: tuple[tuple[Layer, ...], ...] = ()
    s_sites: tuple[Site, ...] = ()
    s_dag_sites: tuple[Site, ...] = ()
    spares: tuple[Site, ...] = ()
    spares_take_gates: bool = False
    is_planar: bool = False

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
        """The basis of each rider. A spare has that of the checks in its column."""
        basis_of_parity = {check.site[X] % 2: check.basis for check in self.checks}
        of_spares = [basis_of_parity[x % 2] for x, _ in self.spares]
        return [check.basis for check in self.checks] + of_spares

    @property
    def gated_spares(self) -> dict[Site, int]:
        """The spares that take gates, each with its basis."""
        if not (self.spares and self.spares_take_gates):
            return {}
        return dict(zip(self.spares, self.rider_bases[len(self.checks) :]))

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

        def carried(sites: Iterable[Site]) -> tuple[Site, ...]:
            return tuple(site_of[site] for site in sites)

        return replace(
            self,
            data=carried(self.data),
            checks=tuple(replace(check, site=site_of[check.site]) for check in self.checks),
            s_sites=carried(self.s_sites),
            s_dag_sites=carried(self.s_dag_sites),
            spares=carried(self.spares),
        )

    def with_fold_line(self, line: Sequence[Site], takes_s: Callable[[Site], bool]) -> "Patch":
        """The same code, in whose fold each atom of the line takes S, or else S†."""
        s_sites = tuple(site for site in line if takes_s(site))
        s_dag_sites = tuple(site for site in line if not takes_s(site))
        return replace(self, s_sites=s_sites, s_dag_sites=s_dag_sites)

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
        return [odd_overlaps(image, self.logicals(1 - basis)) for image in images]


def odd_overlaps(support: Set[int], others: Sequence[Vector]) -> Vector:
    """The numbers of the operators, of the other basis, with which an operator anticommutes."""
    return frozenset(index for index, other in enumerate(others) if len(support & other) % 2)


def css_tableau(x_images: Sequence[Vector], z_images: Sequence[Vector]) -> stim.Tableau:
    """The Clifford that takes each Xᵢ to X on some qubits, and each Zᵢ to Z on some."""

    def pauli(letter: str, qubits: Vector) -> stim.PauliString:
        return stim.PauliString([letter if q in qubits else "_" for q in range(len(x_images))])

    xs = [pauli("X", qubits) for qubits in x_images]
    zs = [pauli("Z", qubits) for qubits in z_images]
    return stim.Tableau.from_conjugated_generators(xs=xs, zs=zs)


def together(patches: Sequence[Patch]) -> Patch:
    """Patches on distinct sites as one code, whose rounds are theirs side by side."""
    if len(patches) == 1:
        return patches[0]
    data: list[Site] = []
    checks: list[Check] = []
    layers: list[list[tuple[int, int]]] = [[] for _ in range(max(len(p.layers) for p in patches))]
    logical_x: list[Vector] = []
    logical_z: list[Vector] = []
    for patch in patches:
        first_atom = len(data)
        first_check = len(checks)
        for layer, cnots in zip(layers, patch.layers):
            layer += [(first_check + check, first_atom + atom) for check, atom in cnots]
        data += patch.data
        for check in patch.checks:
            checks.append(Check(check.basis, check.site, _shifted(check.data, first_atom)))
        logical_x += [_shifted(logical, first_atom) for logical in patch.logical_x]
        logical_z += [_shifted(logical, first_atom) for logical in patch.logical_z]
    return replace(
        patches[0],
        data=tuple(data),
        checks=tuple(checks),
        layers=tuple(map(tuple, layers)),
        logical_x=tuple(logical_x),
        logical_z=tuple(logical_z),
        later_orders=(),
        s_sites=tuple(site for patch in patches for site in patch.s_sites),
        s_dag_sites=tuple(site for patch in patches for site in patch.s_dag_sites),
        spares=tuple(site for patch in patches for site in patch.spares),
    )


def _shifted(support: Vector, first_atom: int) -> Vector:
    return frozenset([first_atom + atom for atom in support]) if first_atom else support


def lattice_patch(
    data: Sequence[Site],
    bases: Mapping[Site, int],
    visits: Sequence[Mapping[int, Site]],
    logicals: Sequence[tuple[Iterable[Site], Iterable[Site]]],
    period: int | None = None,
) -> Patch:
    """A patch whose checks act on the data atoms that their ancillas visit.

    Args:
        data: The sites of the data atoms.
        bases: The site of each ancilla, with its check's basis.
        visits: For each layer, the offset that the checks of each basis reach for. A check that
            finds no atom there sits the layer out.
        logicals: For each logical qubit, the sites of X̄ and of Z̄.
        period: The side of the torus, if the lattice is one.
    """
    atom_at = {site: atom for atom, site in enumerate(data)}
    supports: list[list[int]] = [[] for _ in bases]
    layers = []
    for offsets in visits:
        layer = []
        for check, ((x, y), basis) in enumerate(bases.items()):
            if basis not in offsets:
                continue
            dx, dy = offsets[basis]
            site = ((x + dx) % period, (y + dy) % period) if period else (x + dx, y + dy)
            if site in atom_at:
                layer.append((check, atom_at[site]))
                supports[check].append(atom_at[site])
        layers.append(tuple(layer))

    def atoms_on(sites: Iterable[Site]) -> Vector:
        return frozenset(atom_at[site] for site in sites)

    checks = tuple(
        Check(bases[site], site, frozenset(support)) for site, support in zip(bases, supports)
    )
    logical_x = tuple(atoms_on(x_sites) for x_sites, _ in logicals)
    logical_z = tuple(atoms_on(z_sites) for _, z_sites in logicals)
    return Patch(tuple(data), checks, tuple(layers), logical_x, logical_z)


def layers_by_offset(
    data: Sequence[Site], checks: Sequence[Check], periods: Site | None = None
) -> tuple[Layer, ...]:
    """A round for any checks: X, then Z, with gates of one offset together, to share strokes.

    With `periods`, offsets count as the same around a torus.
    """
    layers: list[Layer] = []
    for basis in X_BASIS, Z_BASIS:
        by_offset: dict[Site, dict[int, int]] = {}  # The data atom that each check has there.
        for index, check in enumerate(checks):
            if check.basis != basis:
                continue
            for atom in check.data:
                dx, dy = check.offset_to(data[atom])
                offset = (dx % periods[X], dy % periods[Y]) if periods else (dx, dy)
                by_offset.setdefault(offset, {})[index] = atom
        commonest_first = sorted(by_offset, key=lambda way: (-len(by_offset[way]), way[Y], way[X]))
        layers += _packed_into_layers(by_offset[offset] for offset in commonest_first)
    return tuple(layers)


def _packed_into_layers(groups: Iterable[dict[int, int]]) -> list[Layer]:
    """Each group of gates, from check to data atom, goes into the first layer that has room."""
    layers: list[dict[int, int]] = []
    for gates in groups:
        atoms = set(gates.values())
        for layer in layers:
            if layer.keys().isdisjoint(gates) and atoms.isdisjoint(layer.values()):
                layer |= gates
                break
        else:
            layers.append(dict(gates))
    return [tuple(layer.items()) for layer in layers]
