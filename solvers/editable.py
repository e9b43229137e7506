"""`optopo.milp`: the PuLP model in a user's hands, and a checked plan out of it."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import pulp

from optopo.checker import check
from optopo.errors import InputError, Interrupted, NoPlanError, SolverError, did_you_mean
from optopo.methods.backends import PulpSolver, checked_backend, require_installed
from optopo.methods.required import require_paths
from optopo.methods.sizes import EXACT_SECONDS
from optopo.model import Instance
from optopo.model.items import profit_of
from optopo.plan import Plan
from optopo.solving import described, require_instance, solve
from optopo.support.cores import available_cores
from optopo.support.processes import Child
from optopo.support.validation import count, positive

from .cheap_bounds import fewest_hops
from .clock import Deadline
from .exact import require_small_enough
from .log import child_output, logger, wants_backend_logs
from .milp import pulp_versions
from .milp.constraints import Constraint, constraints_of, domain_of, read_objective, solution
from .milp.edited import OUT_OF_TIME, Edits
from .milp.model import Model, linear
from .problem import Problem, Routing
from .provers.backend import GRACE_SECONDS
from .provers.cbc_program import cbc_or_highs
from .provers.portfolio import usable_threads
from .provers.stages import model_data

_GUESSING_SHARE, _GUESSING_ROUNDS_A_DEMAND = 0.1, 3_000


def milp(instance: Instance) -> "EditableModel":
    """The instance's mixed-integer program as a PuLP problem, open to constraints of your own.

    >>> import optopo
    >>> model = optopo.milp(optopo.read("tiny-01"))
    >>> model.problem += model.formed["l3"] + model.formed["l7"] <= 1
    >>> model.problem += model.carried["d0"] == 1
    >>> "d0" in model.solve(time_limit=10).blocked
    False
    """
    require_instance(instance)
    require_paths(instance)
    return EditableModel(instance)


class EditableModel:
    """A PuLP ``problem`` that maximises the throughput (or profit) until you change it.

    ``formed[link]`` and ``carried[demand]`` are binary variables, by id. ``uses[demand, link]`` is
    1 if the demand crosses the link, either way and on either of its paths. For a site that has a
    cost, ``opened[site]`` must be 1 if a new link ends there.
    """

    def __init__(self, instance: Instance) -> None:
        require_small_enough(instance)
        self.instance, self._problem = instance, Problem(instance)
        self._data = model_data(self._problem, fewest_hops(self._problem))
        self._model = Model(self._data, self._problem)
        self.problem = self._model.problem
        links = {link.id: number for number, link in enumerate(instance.links)}
        demands = {demand.id: number for number, demand in enumerate(instance.demands)}

        # What is settled from the start gets a variable too, so that every id has one.
        def settled(name: str, value: int) -> Any:
            return self.problem.add_variable(name, value, value, cat=pulp.LpInteger)

        y, z = self._model.y, self._model.z
        self._y = [
            y[k] if k in y else settled(f"y{k}", int(link.always_formed))
            for k, link in enumerate(instance.links)
        ]
        self._z = [z[d] if d in z else settled(f"z{d}", 0) for d in demands.values()]
        self._never = settled("never", 0)
        self.formed = _ById(lambda k: self._y[k], link=links)
        self.carried = _ById(lambda d: self._z[d], demand=demands)
        sites = {instance.nodes[node].id: site for site, node in self._data.sites.items()}
        self.opened = _ById(y.__getitem__, site=sites)
        self.uses = _ById(self._uses, demand=demands, link=links)

        self.problem.sense = pulp.LpMaximize
        profits = (profit_of([demand]) for demand in instance.demands)
        self.problem.setObjective(linear(zip(self._z, profits, strict=True)))
        self._objective, self._constraints = (
            read_objective(self.problem),
            set(constraints_of(self.problem)),
        )
        self._domains = {v.name: domain_of(v) for v in self._choices()}
        self._acyclic: set[int] = set()

    def solve(
        self,
        *,
        time_limit: float = EXACT_SECONDS,
        backend: Any = "auto",
        threads: int | None = None,
    ) -> Plan:
        """Solve ``problem``, leave the solution in its variables, and return the checked plan.

        Unchanged, it is solved by ``exact``. Otherwise ``auto`` means CBC, and the plan claims no
        optimum and no bound, since those would hold for your problem and not for the instance.
        It is ``cut_short`` if the solver ran out of time. Raises `SolverError` if the model is
        infeasible or no solution was found, and `Interrupted` on Ctrl-C if there is a plan.
        """
        if not self._edited():
            options: dict[str, Any] = {
                "time_limit": time_limit,
                "backend": backend,
                "threads": threads,
            }
            plan = solve(self.instance, "exact", **options)
            self._show(self._problem.routing(plan), ())
            return plan

        time_limit, backend = (
            positive(time_limit, "time_limit"),
            checked_backend(backend, "backend"),
        )
        threads = available_cores() if threads is None else count(threads, "threads", least=1)
        if backend == "cpsat":
            raise InputError(
                "cpsat has a model of its own, without your constraints: use another backend"
            )
        require_installed(backend)
        guess = self._guess(_GUESSING_SHARE * time_limit, threads)
        deadline = Deadline(time_limit - guess.seconds)
        outcome = _solve_in_a_child(self._edits(guess, backend, threads, deadline))
        if not outcome.solutions:
            raise KeyboardInterrupt if outcome.interrupted else SolverError(outcome.shortfall)

        objective = read_objective(self.problem)
        values = min(outcome.solutions, key=lambda found: objective.sense * objective.value(found))
        for variable in self.problem.variables():
            variable.varValue = values.get(variable.name)
        plan = replace(
            self.plan(),
            cut_short=outcome.shortfall is not None,
            seconds=round(guess.seconds + deadline.elapsed, 6),
            options={"time_limit": time_limit, "backend": str(backend)},
        )
        plan = described(plan, self.instance)
        if outcome.interrupted:
            raise Interrupted(plan)
        if outcome.shortfall not in (None, OUT_OF_TIME):
            logger.warning("warning: %s", outcome.shortfall)
        return plan

    def plan(self) -> Plan:
        """The checked plan in the variables, once you have solved ``problem`` yourself.

        It claims no optimum and no bound: PuLP's status is no proof.
        """
        self._refuse_clashing_names()
        # Looking up `uses` after a solve adds constraints against cycles that the solver never saw.
        values = solution(self.problem, [*self._constraints, *self._added_constraints()])
        routing = None if values is None else self._model.routing(values)
        if values is None or routing is None:
            raise SolverError(
                "the variables hold no solution: the model is infeasible, "
                "or has not been solved since it last changed"
            )
        plan = self._problem.plan(routing)
        idle = self._idle_links_wanted(values, set(plan.links))
        links = (k.id for n, k in enumerate(self.instance.links) if n in idle or k.id in plan.links)
        plan = replace(plan, method="milp", links=tuple(links))
        if not (verdict := check(self.instance, plan)):
            raise SolverError(
                f"the solution is no valid plan ({verdict.violations[0]}); "
                "model.solve() guards against a solver's tolerances"
            )
        self._show(routing, idle)
        return described(plan, self.instance)

    def _guess(self, seconds: float, threads: int) -> Plan:
        rounds = _GUESSING_ROUNDS_A_DEMAND * len(self._z)
        try:
            return solve(
                self.instance, iterations=rounds, time_limit=seconds, threads=threads, cost_time=0
            )
        except NoPlanError as error:
            if error.proven:
                raise
            return replace(self._problem.plan({}), seconds=seconds)

    def _uses(self, d: int, link: int) -> Any:
        arcs = self._model.x.get(d, {})
        crossing = [(x, 1) for a, x in arcs.items() if self._data.arcs[a].link == link]
        if crossing and d not in self._acyclic:
            self._acyclic.add(d)
            self._model.forbid_cycles(d)
        return linear(crossing or [(self._never, 1)])

    def _choices(self) -> list[Any]:
        paths = self._model.arc_variables()
        return [*self._y, *self.opened.values(), *self._z, *paths, self._never]

    def _added_constraints(self) -> list[Constraint]:
        """The user's. Those against cycles are told by their variables."""
        added = (
            constraint
            for constraint in constraints_of(self.problem)
            if constraint not in self._constraints
        )
        return [
            constraint
            for constraint in added
            if not self._model.ranks & {name for name, _ in constraint.terms}
        ]

    def _edited(self) -> bool:
        self._refuse_clashing_names()
        if pulp_versions.has_ordered_sets(self.problem):
            raise InputError("with SOS sets, solve model.problem yourself and call model.plan()")
        if not self._constraints.issubset(constraints_of(self.problem)):
            raise InputError(
                "one of the model's own constraints was changed or removed, but every plan must "
                "obey them: add a constraint to tighten one, or change the instance to loosen it"
            )
        rebounded = any(domain_of(v) != self._domains[v.name] for v in self._choices())
        return (
            rebounded
            or read_objective(self.problem) != self._objective
            or bool(self._added_constraints())
        )

    def _refuse_clashing_names(self) -> None:
        distinct = {hash(v): v.name for v in (*self._choices(), *self.problem.variables())}
        for name, uses in Counter(distinct.values()).items():
            if uses > 1:
                raise InputError(
                    f"two variables are called {name!r}: rename yours. The model's own are x, y, "
                    "z, p, q or rank followed by numbers, and never"
                )

    def _edits(self, guess: Plan, backend: str, threads: int, deadline: Deadline) -> Edits:
        solver = cbc_or_highs() if backend in ("auto", "cbc") else backend
        return Edits(
            self._data,
            sorted(self._acyclic),
            {variable.name: domain_of(variable) for variable in self.problem.variables()},
            self._added_constraints(),
            read_objective(self.problem),
            self._problem.routing(guess),
            solver.pickled if isinstance(solver, PulpSolver) else solver,
            usable_threads(solver, threads),
            deadline,
            wants_backend_logs(),
        )

    def _idle_links_wanted(self, values: dict[str, float], in_use: set[str]) -> set[int]:
        """A solver forms unused links at whim. They stay only if the user's constraints care."""
        constraints, objective, wanted = (
            self._added_constraints(),
            read_objective(self.problem),
            set(),
        )
        for number, (link, y) in enumerate(zip(self.instance.links, self._y, strict=True)):
            if link.id not in in_use and (values.get(y.name) or y.lowBound):
                without = values | {y.name: 0}
                worse = objective.sense * dict(objective.terms).get(y.name, 0) < 0
                if (
                    y.lowBound
                    or worse
                    or not all(constraint.holds(without) for constraint in constraints)
                ):
                    wanted.add(number)
                else:
                    values = without
        return wanted

    def _show(self, routing: Routing, idle_links: Iterable[int]) -> None:
        """Make the variables say what the plan says."""
        idle, ones = set(idle_links), self._model.ones(routing)
        sites = [site for site, links in self._data.links_at.items() if idle.intersection(links)]
        ones |= {self._y[link].name for link in idle} | {self._model.y[s].name for s in sites}
        for variable in self._choices():
            variable.varValue = float(variable.name in ones or bool(variable.lowBound))


class _UnknownId(InputError, KeyError):
    __str__ = InputError.__str__


class _ById(Mapping[Any, Any]):
    """Looks ``find`` up by the positions of one id, or of a tuple of ids of several kinds."""

    def __init__(self, find: Callable[..., Any], **positions: dict[str, int]) -> None:
        self._find, self._positions = find, positions

    def __getitem__(self, key: Any) -> Any:
        return self._find(*self._locate(key))

    def _locate(self, key: Any) -> Iterator[int]:
        ids = key if isinstance(key, tuple) else (key,)
        if len(ids) != len(self._positions):
            raise _UnknownId(f"expected [{', '.join(self._positions)}] ids, not {key!r}")
        for name, (kind, positions) in zip(map(str, ids), self._positions.items(), strict=True):
            if name not in positions:
                raise _UnknownId(
                    f"the instance has no {kind} {name!r}{did_you_mean(name, positions)}"
                )
            yield positions[name]

    def __iter__(self) -> Iterator[Any]:
        return (ids if len(ids) > 1 else ids[0] for ids in product(*self._positions.values()))

    def __len__(self) -> int:
        return math.prod(map(len, self._positions.values()))


@dataclass
class _Outcome:
    """What a back end found for an edited model."""

    solutions: list[dict[str, float]]
    shortfall: str | None = OUT_OF_TIME  # why no solution is known to be the best
    interrupted: bool = False


def _solve_in_a_child(edits: Edits) -> _Outcome:
    """Only a process can be held to the limit whatever its solver does."""
    outcome, ended = _Outcome([]), threading.Event()
    try:
        child = Child(Edits.__module__, {}, child_output("milp"))
    except OSError as error:
        raise SolverError(
            f"cannot start the solver's process: {error.strerror or error}. "
            "Solve model.problem yourself and call model.plan()"
        ) from None
    child.send(edits)

    def listen() -> None:
        for kind, value in child.messages():
            if kind == "end":
                outcome.shortfall = value
                break
            outcome.solutions.append(value)
        else:
            if not (edits.deadline.expired or outcome.interrupted):
                outcome.shortfall = f"the solver failed: {child.cause_of_death()}"
        ended.set()

    try:
        threading.Thread(target=listen, daemon=True).start()
        patience = Deadline(edits.deadline.remaining + GRACE_SECONDS)
        while not (ended.wait(0.1) or patience.expired):
            pass
    except KeyboardInterrupt:
        outcome.interrupted = True
        child.interrupt()
        ended.wait(GRACE_SECONDS)
    finally:
        child.end()
    return outcome
