"""Upper bounds beyond the cheap ones: by prices, by a linear program and by branching.

May import: the shared modules, and `provers`.
"""
