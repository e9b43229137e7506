"""The compiled core that every method shares: reserving capacity and finding paths.

A path is a row of integers: its number of hops, then its arcs. Zero hops means blocked.

May import: nothing else of the solvers.
"""
