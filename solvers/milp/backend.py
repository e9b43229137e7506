"""What the back ends of the PuLP model share."""

import tempfile
from pathlib import Path

from ..provers.backend import Job, Task
from ..provers.scaling import MAX_FLOAT_COEFFICIENT
from .model import Model

# Every plan is worth a whole number of steps, so closer values need not be told apart.
INDIFFERENCE = 0.5


class PulpBackend:
    """A back end of the PuLP model. It minimises the negated worth, since MPS cannot maximise."""

    max_coefficient = MAX_FLOAT_COEFFICIENT

    def __init__(self, job: Job) -> None:
        self.model, self.threads = Model(job.data), job.threads
        self.seed = job.seed
        if job.floors or job.data.costs:
            self.model.tie_paths_to_links()
        self.folder = Path(tempfile.gettempdir())  # a child has its own

    def write_model(self, task: Task) -> Path:
        self.model.problem.setObjective(-self.model.worth(task.kind, task.worth))
        self.model.problem.writeMPS(str(path := self.folder / "model.mps"))
        return path


def cutoff(task: Task) -> float:
    return INDIFFERENCE - task.least
