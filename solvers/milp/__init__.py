"""The exact mixed-integer model, and the child process that builds and solves it.

Only `supervisor` runs in the caller's process. The child loads no Numba, so it starts quickly.
"""
