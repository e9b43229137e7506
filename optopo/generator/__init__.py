"""Random instances by the paper's recipe.

May import: the model and `optopo.support`.
"""

from optopo.generator.recipe import generate

__all__ = ["generate"]
