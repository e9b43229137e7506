"""The problem: sites, candidate links and demands. Each class validates itself when made.

May import: `optopo.support` and `optopo.errors`.
"""

from optopo.model.instance import Instance as Instance
from optopo.model.items import Demand as Demand
from optopo.model.items import Link as Link
from optopo.model.items import Node as Node
