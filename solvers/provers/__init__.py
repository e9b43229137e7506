"""Solvers that look for a better plan or prove that there is none, each in a child process.

`second_proof`, `stages`, `portfolio` and `prover` run in the caller's process. The other modules,
like `sat` and `milp`, run in the children: they load no Numba, so that a child starts quickly.

May import: the shared modules, and no other subpackage. It finds the models by name.
"""
