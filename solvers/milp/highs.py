"""HiGHS, run on the MPS file that PuLP writes."""

from typing import Any

import highspy

from ..highs import look_for_proof, new_highs
from .backend import INDIFFERENCE, MODEL_FILE, Answer, Task, whole_solution


def solve(task: Task) -> Answer:
    task.write_model()
    highs = new_highs(task.seconds)
    highs.setOptionValue("threads", task.threads)
    highs.setOptionValue("mip_abs_gap", INDIFFERENCE)
    look_for_proof(highs, task.cutoff)
    highs.readModel(MODEL_FILE)

    def at_each_node(event: Any) -> None:
        task.on_bound(-event.data_out.mip_dual_bound)
        event.interrupt(task.stop.is_set())

    highs.cbMipInterrupt += at_each_node
    highs.run()
    statuses, solution = highspy.HighsModelStatus, highs.getSolution()
    complete = highs.getModelStatus() in (statuses.kOptimal, statuses.kInfeasible)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return Answer(complete, ones=None)
    ones = whole_solution(dict(zip(highs.getLp().col_names_, solution.col_value, strict=True)))
    return Answer(complete and ones is not None, ones)
