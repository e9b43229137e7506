"""The problem: sites, candidate links and demands. Each class validates itself when made.

May import: `optopo.support` and `optopo.errors`.
"""

from optopo.model.instance import Instance
from optopo.model.items import Demand, Link, Node

__all__ = ["Demand", "Instance", "Link", "Node"]
