"""Bringing distant pairs together for layers of gates, and taking them home again.

A layer is an array of disjoint pairs of atoms. An arrangement is an array with each atom's site,
and `home` is the one in which a route starts and ends. A gate needs its atoms on neighbouring
sites. So one atom of a pair, the traveller, goes to a dock: one of the eight sites around the
other, which is its host.

`visits` lists the ways to serve one layer, out of `trips`, `slides` and `folds`. `router` picks a
way for each layer. `round_routes` serves the rounds inside a turn, and `layouts` chooses a home.
"""
