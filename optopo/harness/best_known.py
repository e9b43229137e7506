"""The best known plan and bound of each bundled instance. They are never a solver's input."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from optopo.checker import check_use
from optopo.claims.bottlenecks import with_bottlenecks
from optopo.claims.bound import verified_bound
from optopo.errors import InputError, located, option
from optopo.formats.saved import bundled
from optopo.formats.saved.documents import plan_from_dict, plan_to_dict
from optopo.formats.text import jsontext
from optopo.formats.text.decoding import read_bytes
from optopo.harness.finished_runs import file_name, read_document
from optopo.harness.references import STORED, Evidence
from optopo.model import Instance
from optopo.plan import Plan
from optopo.support.files import write_text

FOLDER = bundled.ROOT / "best_known"


class BestKnown:
    """A folder of ordinary plan files, each with the best bound as its ``upper_bound``.

    Each has the best certificate of any run, which may prove less than that bound.
    ``status`` says whether the plan is proven, and ``instance_hash`` which instance it is for.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or FOLDER
        paths = sorted(self.folder.glob("[!.]*.json"))
        self._by_hash = {_hash_in(path): path for path in paths}

    def find(self, instance: Instance) -> Plan | None:
        if instance.hash not in self._by_hash:
            return None
        document = read_document(path := self._by_hash[instance.hash], "optopo-plan")
        with located(path):
            plan = plan_from_dict(document)
            if violations := check_use(instance, plan).violations:
                raise InputError(
                    f"{violations[0]}; {option('recompute', True)} does without this file"
                )
        return plan

    def evidence(self, instance: Instance) -> Evidence:
        return _evidence_of(instance, self.find(instance))

    def merge(self, instance: Instance, plan: Plan) -> None:
        """Keep the better routes, bound and certificate. The plan's bound is taken on trust."""
        if violations := check_use(instance, plan).violations:
            raise InputError(f"the plan is not valid for {instance.name!r}: {violations[0]}")
        self.save(_evidence_of(instance, self.find(instance), plan))

    def save(self, evidence: Evidence) -> None:
        assert evidence.best
        bound, instance = evidence.reference.value, evidence.instance
        plan = replace(
            evidence.best,
            instance=instance.name,
            status="optimal" if evidence.proven else "feasible",
            upper_bound=bound,
            history=(),
            certificate=min(
                evidence.certificates, key=partial(verified_bound, instance), default=None
            ),
            proved_by=evidence.best.proved_by if evidence.best.upper_bound == bound else None,
        )
        # Without the instance: these files are published, and it may be someone else's network.
        document = plan_to_dict(with_bottlenecks(plan, instance), self.folder.resolve())
        write_text(self.folder / f"{file_name(plan.instance)}.json", jsontext.dumps(document))


def _hash_in(path: Path) -> object:
    """Without parsing the whole plan, if the file is as optopo writes it."""
    with located(path):
        found = re.search(rb'"instance_hash": "(\w+)"', read_bytes(path))
    return found[1].decode() if found else read_document(path, "optopo-plan").get("instance_hash")


def _evidence_of(instance: Instance, *plans: Plan | None) -> Evidence:
    evidence = Evidence(instance)
    for plan in filter(None, plans):
        evidence.add_plan(plan)
        if plan.upper_bound is not None:
            evidence.add_bound(plan.upper_bound, STORED)
    return evidence
