"""CP-SAT's Python interface, loaded without pandas.

It imports pandas for conveniences that we do not use, which takes longer than most small proofs.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


def _load() -> Any:
    if "pandas" not in sys.modules:
        stand_in = sys.modules["pandas"] = ModuleType("pandas")
        vars(stand_in).update({name: type(name, (), {}) for name in ("Index", "Series")})
        try:
            return import_module("ortools.sat.python.cp_model")
        except (AttributeError, ImportError):
            pass  # a release that needs more of it
        finally:
            del sys.modules["pandas"]
    return import_module("ortools.sat.python.cp_model")


cp_model = _load()
