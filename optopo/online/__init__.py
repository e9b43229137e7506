"""The online phase: admitting single flows to a plan, and simulating their traffic.

May import: the checker, the model and `optopo.support`.
"""

from optopo.online.admission import AdmissionController, Flow
from optopo.online.outcome import DemandOutcome, LinkOutcome, Simulation
from optopo.online.simulation import simulate

__all__ = ["AdmissionController", "DemandOutcome", "Flow", "LinkOutcome", "Simulation", "simulate"]
