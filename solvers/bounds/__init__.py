"""Upper bounds on throughput, from cheap ones for any size to tight ones for small networks.

May import: `provers`, `kernel` and the modules beside it, but no method.
"""
