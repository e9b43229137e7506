"""The mixed-integer model in PuLP, and the solvers that branch on its linear relaxation.

May import: the shared modules, and `provers`.
"""
