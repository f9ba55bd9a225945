"""Experiments on gadgets and on users' circuits, behind one interface, and grids of them."""
