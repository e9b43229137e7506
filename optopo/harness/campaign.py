"""A campaign: every method on every instance, then a reference for each instance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from optopo.costs import has_costs
from optopo.errors import option
from optopo.harness.best_known import BestKnown
from optopo.harness.cases import Case
from optopo.harness.measures import Reference, Row, size_of
from optopo.harness.methods.loading import Loaded, load_method
from optopo.harness.references import STORED, Evidence
from optopo.harness.results import Comparison
from optopo.harness.running.runner import Runner
from optopo.harness.settings import Settings
from optopo.harness.tasks import Outcome, Task
from optopo.methods.registry import COMMON_OPTIONS, Method, option_log
from optopo.methods.sizes import EXACT_SECONDS, LIKELY_PROOF, SEARCH_SECONDS, Size
from optopo.model.instance import has_profits, needs_version_3
from optopo.model.items import profit_of
from optopo.plan import with_instance
from optopo.solving import solve

# Where a budget is more than is needed, this share of the time finds what is.
_COST_SHARE_IN_BUDGET_SWEEP = 0.1


def runs_of(
    cases: Sequence[Case], methods: Sequence[Loaded], settings: Settings
) -> Iterator[tuple[Case, Task]]:
    for case in cases:
        common = dict(settings.options)
        for packed, method in methods:
            taken = {*common, *(() if packed.trusted else method.own_parameters())}
            options = common | {name: case.options[name] for name in taken & case.options.keys()}
            if options["cost_time"] is None:
                options["cost_time"] = _cost_time(case, options)
            for seed in settings.all_seeds if _is_randomised(method) else [None]:
                yield case, Task.of(case.instance, packed, method, options | {"seed": seed})


def _cost_time(case: Case, options: Mapping[str, Any]) -> float | None:
    """A comparison is of throughput, so time goes to cost only where the user has raised it."""
    if options["give_up"]:
        return None
    if "budget" in case.parameters and options["iterations"] is None:
        return float(_COST_SHARE_IN_BUDGET_SWEEP * (options["time_limit"] or SEARCH_SECONDS))
    budgeted = "budget" in case.parameters or case.instance.budget is not None
    return None if budgeted or has_costs(case.instance) else 0


def warn_of_unused(cases: Sequence[Case], methods: Sequence[Loaded], settings: Settings) -> None:
    """Of each option that is given, and that none of the methods uses."""
    groups = (settings.options, *(case.options for case in cases))
    given = {name for group in groups for name, value in group.items() if value is not None}
    used = {n for _, m in methods for n in given if m.takes(n) and n not in m.fixed_options}
    if not all(packed.trusted for packed, _ in methods):
        used |= {"time_limit", "threads"}  # the worker holds a user's solver to both
    if settings.recompute or settings.reference_time:
        used |= {"backend", "threads"}
    unused = [name for name in COMMON_OPTIONS if name in given - used - {"seed"}]
    if not any(_is_randomised(method) for _, method in methods):
        unused += ["seed"] * ("seed" in given) + ["seeds"] * (settings.seeds != 1)
    for name in unused:
        remark = " (only a run for a reference may)" * (name in ("backend", "threads"))
        option_log.warning(f"warning: none of the methods uses %s{remark}", option(name))


def _is_randomised(method: Method) -> bool:
    """`solve` itself has a seed only to pass it on, so a partial of it runs once."""
    is_solve = getattr(method.solver, "func", method.solver) is solve
    return "seed" in method.parameters() and "seed" not in method.fixed_options and not is_solve


def run_campaign(
    runs: Sequence[tuple[Case, Task]], runner: Runner, settings: Settings
) -> Comparison:
    cases, tasks = {case.name: case for case, _ in runs}, [task for _, task in runs]
    # Cases that pose the same problem share what is known of it.
    problems = {case.instance.hash: case.instance for case in reversed(cases.values())}
    begin = Evidence if settings.recompute else BestKnown().evidence
    evidence = {key: begin(instance) for key, instance in reversed(problems.items())}
    outcomes = runner.outcomes(tasks, "runs")
    for task, outcome in zip(tasks, outcomes, strict=True):
        evidence[task.instance.hash].add(task, outcome)
    if not settings.own_bounds:
        _complete_references(runner, evidence, settings)

    references = {
        name: replace(evidence[case.instance.hash].reference, instance=name)
        for name, case in cases.items()
    }
    amounts = any(map(needs_version_3, problems.values()))
    return Comparison(
        rows=tuple(
            _row(case, task, outcome, references[case.name], amounts)
            for (case, task), outcome in zip(runs, outcomes, strict=True)
        ),
        references=tuple(references.values()),
        instances=tuple(case.named for case in cases.values()),
        warnings=tuple(warning for known in evidence.values() for warning in known.warnings),
    )


def gather(runner: Runner, tasks: list[Task], evidence: Mapping[str, Evidence], stage: str) -> None:
    """Run tasks for the sake of their plans and bounds alone. ``evidence`` goes by hash."""
    for task, outcome in zip(tasks, runner.outcomes(tasks, stage), strict=True):
        known = evidence[task.instance.hash]
        known.add(task, outcome)
        if outcome.failed:
            known.warnings.append(f"{task} failed, so the bound may be weak: {outcome.error}")


def _complete_references(
    runner: Runner, evidence: Mapping[str, Evidence], settings: Settings
) -> None:
    """Try for a proof where the instance is small, and search wherever there is none."""

    def wants(known: Evidence, method: str, seconds: float) -> bool:
        # Stored values come from a longer effort than the default.
        if known.proven or (known.has_bound_from(STORED) and settings.reference_time is None):
            return False
        in_reach = method == "search" or Size.of(known.instance).path_variables <= LIKELY_PROOF
        return in_reach and known.seconds_given.get(method, 0) < seconds

    for method, default, stage in (
        ("exact", EXACT_SECONDS, "proofs"),
        ("search", SEARCH_SECONDS, "references"),
    ):
        seconds = settings.reference_time or default
        options = dict(settings.options) | {
            "time_limit": seconds,
            "iterations": None,
            "max_gap": None,
            "seed": None,
            "cost_time": 0,
            "give_up": None,
        }
        loaded = load_method(method, method)
        # An earlier command may have paid for a longer run.
        for known in (known for known in evidence.values() if not known.proven):
            for task, outcome in runner.stored_like(Task.of(known.instance, *loaded, options)):
                known.add(task, outcome)
        wanting = [known.instance for known in evidence.values() if wants(known, method, seconds)]
        tasks = [Task.of(instance, *loaded, options) for instance in wanting]
        gather(runner, tasks, evidence, stage)


def _row(case: Case, task: Task, outcome: Outcome, reference: Reference, amounts: bool) -> Row:
    by_profit = has_profits(case.instance)
    plan = outcome.plan and with_instance(replace(outcome.plan, instance=case.name), case.named)
    return Row(
        instance=case.name,
        method=task.method.name,
        seed=task.options.get("seed"),
        throughput=plan.throughput if plan else None,
        offered=case.instance.offered,
        seconds=plan.seconds if plan else None,
        reference=reference.value,
        reference_kind=reference.kind,
        best=reference.best,
        **size_of(case.instance),
        parameters=case.parameters,
        profit=plan.profit if plan and by_profit else None,
        offered_profit=profit_of(case.instance.demands) if by_profit else None,
        budget=case.instance.budget,
        served=len(plan.routes) if plan and amounts else None,
        cost=plan.cost if plan and amounts else None,
        no_plan=outcome.no_plan,
        cut_short=plan.cut_short if plan else False,
        error=outcome.error,
        reused=outcome.reused,
        plan=plan,
    )
