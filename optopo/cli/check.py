"""``optopo check``: verify a plan, and say which of its claims that leaves open."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from optopo.checker import Violation, check
from optopo.claims.findings import Findings, exact_objective, in_full
from optopo.cli import options
from optopo.cli.options.importing import ImportOptions, with_import_options
from optopo.costs import cost_currency
from optopo.errors import InputError
from optopo.methods.services import services
from optopo.model import Instance
from optopo.model.instance import has_profits, origin_of, required_demands
from optopo.model.items import profit_of
from optopo.plan import Plan
from optopo.plan.records import objective_name, protected_count
from optopo.plan.summary import work_budget_text
from optopo.support.console import EXIT_FAILED, progress_display, show, show_json, tell
from optopo.support.decimals import format_amount, int_if_whole
from optopo.support.files import require_writable
from optopo.support.validation import positive
from optopo.support.wording import counted, money_text, printable, profit_text, with_unit

_REMARKS = {
    "confirmed": "confirmed: {by} found no plan above {claim} in the plain model",
    "refuted": "refuted: {by} found a better plan, which has passed the checker",
    "out of time": "not decided: time ran out after {seconds:g} s",
    "too large": "not decided: time ran out with no better plan; the model is too large to try",
    "failed": "not decided: {by} ended without an answer",
    "not needed": "nothing to prove: the plan claims no tighter bound on {objective}",
    "not tried": "not tried: --prove needs a valid plan",
}


@with_import_options
def command(
    source: options.InstanceOrPlan,
    imports: ImportOptions,
    plan_file: options.PlanArgument = None,
    as_json: options.AsJson = False,
    prove: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to confirm or refute a bound that is left open."),
    ] = None,
    output: Annotated[
        Path | None, options.output_option("PLAN", "Save a better plan that --prove finds.")
    ] = None,
) -> None:
    """Verify a plan and its bound, and name each rule that it breaks."""
    seconds = None if prove is None else positive(prove, "--prove")
    if output and seconds is None:
        raise InputError("-o saves the better plan that --prove may find: add --prove S")
    instance, plan = imports.read_planned(source, plan_file)
    plan_file = plan_file or source
    if output:
        require_writable(output)
        options.refuse_overwriting(output, [source, plan_file, *origin_of(instance).inputs])
    violations, findings = check(instance, plan).violations, Findings.of(instance, plan)

    proof: dict[str, Any] = {}
    if seconds and (violations or findings.open_claim is None):
        proof = {"outcome": "not tried" if violations else "not needed", "by": None}
    elif seconds:
        proof = _try_claim(instance, findings, seconds, output)
    remarks = [_REMARKS[proof["outcome"]]] if proof else []
    remarks = [
        r.format(**proof, claim=findings.claimed, seconds=seconds, objective=objective_name(plan))
        for r in remarks
    ]
    if "throughput" in proof:
        claim, better = (
            f"none exceeds {findings.claimed}",
            f"carries {int_if_whole(proof['throughput'])}",
        )
        if "profit" in proof:
            claim, better = (
                f"none earns more than {findings.claimed}",
                f"earns {in_full(proof['profit'], plan)}",
            )
        refutation = f"the plan says that {claim}, but one {better}"
        violations += (Violation("bound", refutation),)
        findings = replace(findings, open_claim=None)
    elif proof.get("outcome") == "confirmed":
        findings = findings.confirmed(f"by {proof['by']}, in floating point")

    if as_json:
        verdict = {"ok": not violations, "violations": list(map(asdict, violations))}
        bounds = {"verified_bound": float(findings.bound), "unverified": findings.unverified}
        show_json(verdict | bounds | {"proof": proof or None})
    else:
        show(printable(f"{plan_file}: {'invalid' if violations else _merits(instance, plan)}"))
        show(*(printable(f"  {line}") for line in (*violations, *findings.lines(), *remarks)))
    if violations:
        raise typer.Exit(EXIT_FAILED)


def _merits(instance: Instance, plan: Plan) -> str:
    """Of a valid plan."""
    parts = [
        f"carries {format_amount(plan.throughput)} of {with_unit(plan.offered, instance.unit)}"
    ]
    if has_profits(instance):
        ends = (float(exact_objective(instance, plan)), profit_of(instance.demands))
        parts.insert(
            0, "earns a profit of {} of {}".format(*(profit_text(e, instance) for e in ends))
        )
    if required := required_demands(instance):
        parts.append(f"serves the {counted(len(required), 'required demand')}")
    if protected := protected_count(plan):
        parts.append(f"protects {counted(protected, 'demand')}")
    if instance.budget is not None:
        parts.append(
            f"keeps to the budget of {money_text(instance.budget, cost_currency(instance))}"
        )
    if budget := work_budget_text(plan):
        parts.append("keeps to the budget of {} {}".format(*budget))
    return ", ".join(["valid", *parts])


def _try_claim(
    instance: Instance, findings: Findings, seconds: float, output: Path | None
) -> dict[str, Any]:
    from optopo.formats.write import write

    assert findings.open_claim is not None
    with progress_display() as progress:
        outcome, by, better = services().try_claim(
            instance, findings.plan, findings.open_claim, seconds, progress
        )
    if better and output:
        write(better, output)
        tell(f"Saved the better plan to {output}")
    figures = ("throughput", "profit") if has_profits(instance) else ("throughput",)
    return {"outcome": outcome, "by": by} | {n: getattr(better, n) for n in figures if better}
