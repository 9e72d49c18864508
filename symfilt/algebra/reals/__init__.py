"""Exact arguments about real functions.

`model` rewrites expressions as rational functions of generators with known relations. `theory` holds
those relations and puts questions to Z3. `proofs` chooses the argument, and `points` finds and certifies
examples.
"""
