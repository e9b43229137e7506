"""The flags of every command that reads an instance, declared once."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from optopo.cli.options import IMPORTING, flag, with_flags
from optopo.errors import InputError
from optopo.formats.to_instance.options import OPTIONS, Options, checked
from optopo.model import Instance
from optopo.model.instance import origin_of, with_origin
from optopo.model.origin import Origin
from optopo.plan import Plan, instance_of, with_budget_of, without_bounds
from optopo.support.console import tell
from optopo.support.files import StrPath
from optopo.support.validation import only_given

if TYPE_CHECKING:
    from optopo.formats.lookup import Imported


def _flag(name: str) -> inspect.Parameter:
    (text, metavar, _), (hint, _) = OPTIONS[name], get_args(Options.__annotations__[name])
    kind = next((kind for kind in (str, bool, int, float) if kind in (hint, *get_args(hint))), str)
    return flag(name, list[str] if name == "terrain" else kind, metavar, text, IMPORTING)


FLAGS = tuple(map(_flag, OPTIONS))


@dataclass(frozen=True)
class ImportOptions:
    """The flags' values. Reading through them says on standard error what was assumed."""

    values: dict[str, Any] = field(default_factory=dict)
    tell: Callable[[str], None] = tell

    def read(self, source: StrPath, *, need_demands: bool = True) -> Instance:
        from optopo.formats.lookup import load

        return self._announced(load(source, self.values), need_demands)

    @property
    def given(self) -> dict[str, Any]:
        return only_given(self.values)

    def read_planned(
        self, first: str, second: StrPath | None, *, need_demands: bool = True
    ) -> tuple[Instance, Plan]:
        """From the arguments INSTANCE PLAN, or PLAN alone."""
        from optopo.formats.lookup import adjust
        from optopo.formats.read import read_plan
        from optopo.report.plan.own_instance import find_instance, load_for, moved_on, options_over

        if second is not None:
            plan = read_plan(second)
            if plan.extension and "budget" in self.given:
                self.tell("warning: ignored --budget: a re-plan has its own, for new work alone")
            with suppress(InputError):  # the plan's own options, if they give its instance
                found = (
                    load_for(plan, first, options_over(plan, self.given)) if plan.source else None
                )
                if found and found.instance.hash == plan.instance_hash:
                    return self._announced(found, need_demands), plan
            instance = self._announced(load_for(plan, first, self.values), need_demands)
            if plan.instance_hash not in (None, instance.hash):
                tell(
                    f"warning: {second} was made for another instance, or with other import options"
                )
            return instance, plan
        if self.given.keys() - {"length_unit", "budget"}:
            raise InputError("import options need an instance: give INSTANCE PLAN")
        try:
            plan = read_plan(first)
        except InputError as error:
            raise InputError(f"{error} (give PLAN, or INSTANCE PLAN)") from error
        instance = instance_of(plan) or find_instance(plan, Path(first)).instance
        if origin := moved_on(plan):
            self.tell(
                f"warning: {origin} or a file that goes with it has changed since the plan was "
                f"made. This is the plan as it was: optopo replan {first} re-plans"
            )
        given = self.given
        if plan.extension and "budget" in given:
            from optopo.replanning import read_budget

            rules = replace(plan.extension, budget=read_budget(given.pop("budget"), instance))
            plan = replace(without_bounds(plan), extension=rules)
        if given:  # neither of the two changes the network
            label, is_file, options, stored = origin_of(instance)
            stored &= "budget" not in given
            now = Origin(label, is_file, {**options, **checked(given)}, stored)
            instance = with_origin(adjust(instance, given).instance, now)
        return instance, with_budget_of(plan, instance)

    def read_again(self, source: str | None, earlier: Plan, *, budget: bool = True) -> Instance:
        from optopo.report.plan.own_instance import read_again

        found = read_again(source, earlier, self.given, self.tell, budget=budget)
        return self._announced(found, need_demands=True)

    def read_all(
        self, sources: Iterable[StrPath | Instance], *, need_demands: bool = True
    ) -> list[Instance]:
        from optopo.formats.suites import load_all

        found = load_all(sources, self.values, self.tell)
        return [self._announced(imported, need_demands) for imported in found]

    def _announced(self, imported: Imported, need_demands: bool) -> Instance:
        from optopo.formats.read import warning_lines

        if imported.summary:
            self.tell(f"{imported.label}: {imported.summary}")
        for line in warning_lines(imported.label, imported.warnings):
            self.tell(line)
        if need_demands:
            imported.require_demands()
        return imported.instance


with_import_options = with_flags("imports", FLAGS, lambda **values: ImportOptions(values))
