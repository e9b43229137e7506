"""The flags of every command that reads an instance, declared once."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from optopo.cli.options import IMPORTING, flag, with_flags
from optopo.errors import InputError, option
from optopo.formats.to_instance.options import OPTIONS, Options, checked, overlaid
from optopo.model import Instance
from optopo.model.instance import origin_of, with_origin
from optopo.model.origin import Origin
from optopo.plan import Plan, instance_of, with_budget_of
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
        from optopo.formats.lookup import adjust, load
        from optopo.formats.read import read_plan
        from optopo.report.plan.own_instance import find_instance, moved_on

        if second is not None:
            plan = read_plan(second)
            with suppress(InputError):  # the plan's own options, if they give its instance
                if (
                    plan.source
                    and (found := load(first, self._over(plan))).instance.hash == plan.instance_hash
                ):
                    return self._announced(found, need_demands), plan
            instance = self.read(first, need_demands=need_demands)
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
                f"made. This is the plan as it was: optopo solve --from {first} re-plans"
            )
        if self.given:  # neither of the two changes the network
            label, is_file, options, stored = origin_of(instance)
            stored &= "budget" not in self.given
            now = Origin(label, is_file, {**options, **checked(self.given)}, stored)
            instance = with_origin(adjust(instance, self.given).instance, now)
        return instance, with_budget_of(plan, instance)

    def read_again(self, source: str | None, earlier: Plan) -> Instance:
        """For a re-plan. The earlier options fill in, unless those given do on their own."""
        from optopo.formats.lookup import adjust, load
        from optopo.report.plan.own_instance import as_typed

        origin, is_gone = (was := Origin.of(earlier.source)).label, was.is_gone
        if source is None and (is_gone or not origin) and (held := instance_of(earlier)):
            if is_gone:
                self.tell(
                    f"warning: {origin} is not there, so this is for the plan's own copy of it"
                )
            adjusted = self._announced(adjust(held, self.values), need_demands=True)
            return with_origin(adjusted, origin_of(held)._replace(stored=False))
        if source is None and not origin:
            raise InputError("name an instance, since that plan does not say where its own is")
        left_out = ", ".join(option(name) for name in self._over(earlier) if name not in self.given)
        if source is not None and left_out:
            with suppress(InputError):
                (found := load(source, self.values)).require_demands()
                is_another = found.is_native and origin not in (source, os.path.realpath(source))
                if self.given or is_another:
                    if not is_another:
                        self.tell(f"warning: the earlier plan was read with {left_out} too")
                    return self._announced(found, need_demands=True)
        if left_out:
            self.tell(f"As for the earlier plan: {left_out}")
        return replace(self, values=self._over(earlier)).read(source or as_typed(origin))

    def _over(self, plan: Plan) -> dict[str, Any]:
        """These options on top of those that the plan remembers."""
        return overlaid(Origin.of(plan.source).options, self.given)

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
