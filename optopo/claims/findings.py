"""A plan's claims about other plans, set against the bound that has been verified."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from optopo.claims.bound import verified_bound
from optopo.extension import bounded_by
from optopo.model import Instance
from optopo.model.items import exact_profit
from optopo.plan import Plan
from optopo.plan.records import objective_name
from optopo.plan.summary import as_much_phrase, cost_text, no_plan_exceeds, proof_name, rules_text
from optopo.support.decimals import format_lower_bound, int_if_whole
from optopo.support.wording import profit_text


@dataclass(frozen=True)
class Findings:
    """What can be verified of a plan's bound: that no plan exceeds ``bound``."""

    plan: Plan
    objective: Fraction
    bound: Fraction
    basis: str
    open_claim: Fraction | None  # the plan's own bound, if that is tighter

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> "Findings":
        objective, bound = (
            exact_objective(instance, plan),
            verified_bound(bounded_by(plan, instance), plan.certificate),
        )
        by_profit = objective_name(plan) == "profit"
        if bound == exact_profit(instance.demands):
            basis = "the profit of all demands" if by_profit else "the offered traffic"
        elif plan.certificate:
            basis = "by its certificate, in exact arithmetic"
        else:
            basis = "the demands that have a path" if by_profit else "the traffic that has a path"
        claim = _claim(plan, objective)
        return cls(
            plan, objective, bound, basis, None if claim is None or claim >= bound else claim
        )

    def confirmed(self, basis: str) -> "Findings":
        """After another proof of the open claim."""
        bound = self.objective if self.plan.status == "optimal" else Fraction(self.claimed)
        return replace(self, bound=bound, basis=basis, open_claim=None)

    @property
    def verified(self) -> str:
        verb = "earns" if objective_name(self.plan) == "profit" else "carries"
        most = f", so this one {verb} the most" * (self.bound == self.objective)
        return f"{no_plan_exceeds(self.plan, in_full(self.bound, self.plan))} ({self.basis}){most}"

    @property
    def unverified(self) -> dict[str, str]:
        """By the key of the plan that makes the claim."""
        plan, claims = self.plan, {}
        if self.open_claim is not None:
            optimal = " and this one is optimal" * (plan.status == "optimal")
            proof = proof_name(plan)
            source = f"which credits {proof!r}" if proof else "which names no proof"
            claims["upper_bound"] = (
                f"that {no_plan_exceeds(plan, self.claimed)}{optimal}. "
                f"That rests on the plan's word, {source}"
            )
        if (plan.cost_bound or 0) > 0:
            claims["cost_bound"] = (
                f"that no plan which {as_much_phrase(plan)} costs less than "
                f"{cost_text(format_lower_bound(plan.cost_bound or 0), plan)}. "
                "That rests on the plan's word: bounds on cost have no certificate"
            )
        return claims

    @property
    def claimed(self) -> str:
        optimal = self.plan.status == "optimal"
        return in_full(self.objective if optimal else self.plan.upper_bound or 0, self.plan)

    def lines(self) -> list[str]:
        doubts = (f"not verified: {claim}" for claim in self.unverified.values())
        lines = [f"verified: {self.verified}", *doubts]
        if rules := self.plan.extension:
            lines.insert(0, f"rules: {rules_text(rules, partial(cost_text, plan=self.plan))}")
        return lines

    def sentences(self) -> str:
        return " ".join(f"{line[0].upper()}{line[1:]}." for line in self.lines())


def exact_objective(instance: Instance, plan: Plan) -> Fraction:
    routed = {route.demand for route in plan.routes}
    return Fraction(exact_profit(demand for demand in instance.demands if demand.id in routed))


def in_full(number: float | Fraction, plan: Plan) -> str:
    """Rounded to two decimals, a bound might read as lower than it is."""
    return profit_text(str(int_if_whole(float(number))), plan)


def _claim(plan: Plan, objective: Fraction) -> Fraction | None:
    if plan.status == "optimal":
        return objective
    if plan.upper_bound is None or not math.isfinite(plan.upper_bound):
        return None
    # A saved bound is a double, which stands for every number that rounds to it.
    bound = float(plan.upper_bound)
    return max(objective, Fraction(bound) + Fraction(math.ulp(bound)) / 2)
