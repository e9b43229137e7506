"""All that differs between PuLP 3 and PuLP 4."""

import shutil
import warnings

import pulp


def cbc_program() -> str:
    """PuLP 3 bundles CBC; PuLP 4 finds the one that its ``cbc`` extra installs."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        solvers = [getattr(pulp, name, None) for name in ("PULP_CBC_CMD", "COIN_CMD")]
        for solver in filter(None, solvers):
            if solver().available() and (program := shutil.which(solver().path)):
                return str(program)
    raise RuntimeError('CBC was not found: run pip install "pulp[cbc]", or use --backend highs')
