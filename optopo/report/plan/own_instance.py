"""Finding the instance that a plan was made for."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from optopo.errors import InputError, option
from optopo.extension import as_planned
from optopo.formats import lookup
from optopo.formats.saved import bundled
from optopo.formats.to_instance.options import overlaid
from optopo.harness.finished_runs import INSTANCES, PLANS
from optopo.model import Instance
from optopo.model.instance import origin_of, with_origin
from optopo.model.origin import Origin
from optopo.plan import Plan, file_of, instance_of, with_instance
from optopo.plan.records import is_replan
from optopo.support.files import StrPath

_PLAN_TAG = re.compile(rb'"format"\s*:\s*"optopo-plan"')


def own_instance(plan: Plan) -> Instance:
    return instance_of(plan) or find_instance(plan).instance


def with_own_instance(plan: Plan) -> Plan:
    """If it can be had. A re-plan can do without, but sees less."""
    with suppress(InputError):
        if plan.instance_hash and not instance_of(plan):
            return with_instance(plan, find_instance(plan, file_of(plan)).instance)
    return plan


def load_for(
    plan: Plan, source: StrPath, options: Mapping[str, Any], *, local: bool = True
) -> lookup.Imported:
    """Read an instance in the way that this plan's was."""
    found = lookup.load(source, options, local=local, replanning=is_replan(plan))
    return found._replace(instance=as_planned(found.instance, plan))


def options_over(plan: Plan, given: Mapping[str, Any], *, budget: bool = True) -> dict[str, Any]:
    """The ``given`` import options on top of those that the plan remembers."""
    own = dict(Origin.of(plan.source).options)
    if plan.extension or not budget:
        own.pop("budget", None)
    return overlaid(own, given)


def read_again(
    source: str | None,
    earlier: Plan,
    given: Mapping[str, Any],
    tell: Callable[[str], None],
    *,
    budget: bool = True,
) -> lookup.Imported:
    """For a re-plan. The earlier options fill in, unless those ``given`` do on their own."""
    origin, is_gone = (was := Origin.of(earlier.source)).label, was.is_gone
    if source is None and (is_gone or not origin) and (held := instance_of(earlier)):
        if is_gone:
            tell(f"warning: {origin} is not there, so this is for the plan's own copy of it")
        found = lookup.adjust(held, given)
        with_origin(found.instance, origin_of(held)._replace(stored=False))
        return found
    if source is None and not origin:
        raise InputError("name an instance, since that plan does not say where its own is")
    options = options_over(earlier, given, budget=budget)
    left_out = ", ".join(option(name) for name in options if name not in given)
    if source is not None and left_out:
        with suppress(InputError):
            (found := lookup.load(source, given, replanning=True)).require_demands()
            is_another = found.is_native and origin not in (source, os.path.realpath(source))
            if given or is_another:
                if not is_another:
                    tell(f"warning: the earlier plan was read with {left_out} too")
                return found
    if left_out:
        tell(f"As for the earlier plan: {left_out}")
    return lookup.load(source or as_typed(origin), options, replanning=True)


def moved_on(plan: Plan) -> str | None:
    """The source of the instance that the plan holds, if it is there but gives another today."""
    origin, held = Origin.of(plan.source), instance_of(plan)
    if not held or not origin.label or origin.is_gone:
        return None
    tiles = origin.options.get("terrain", ())
    if tiles and not (find_spec("rasterio") and all(map(os.path.exists, tiles))):
        return None  # there is no telling
    with suppress(InputError):
        if load_for(plan, origin.label, origin.options, local=origin.is_file).instance == held:
            return None
    return as_typed(origin.label)


def as_typed(origin: str) -> str:
    """A plan remembers an absolute path. One in the current folder is shown from there."""
    with suppress(ValueError, OSError):
        return os.fspath(Path(origin).relative_to(Path.cwd()))
    return origin


def find_instance(plan: Plan, plan_file: Path | None = None) -> lookup.Imported:
    """The instance with the plan's hash: from its source, or else beside its file or bundled.

    A plan that records no hash is matched by its instance's name.
    """
    origin, is_file, options, _ = Origin.of(plan.source)
    problem = "is not bundled" if plan_file is None else "is neither bundled nor beside it"
    advice = "give INSTANCE PLAN, with the import options that solve was given"
    if origin:
        try:
            found = load_for(plan, origin, options, local=is_file)
        except InputError as error:
            problem = f"cannot be read again ({error})"
        else:
            if found.instance.hash == plan.instance_hash:
                return found
            problem = f"has changed in {as_typed(origin)} since the plan was made"
            advice = f"re-plan with optopo replan {plan_file}"
    for source in _sources(plan, plan_file):
        with suppress(InputError):
            found = load_for(plan, source, {}, local=isinstance(source, Path))
            same_name = found.instance.name == plan.instance
            if found.instance.hash == plan.instance_hash or (same_name and not plan.instance_hash):
                return found
            if same_name and not origin:
                problem = "was found, but differs from the one that the plan was made for"
    if plan_file is None:
        raise InputError(f"the plan's instance {plan.instance!r} {problem}: pass it as instance=")
    raise InputError(f"{plan_file}: its instance {plan.instance!r} {problem}: {advice}")


def _sources(plan: Plan, plan_file: Path | None) -> Iterator[Path | str]:
    """Likeliest first. The hash leaves out coordinates, so a copy beside the plan wins."""
    beside = []
    if plan_file is not None:
        folder = plan_file.resolve().parent
        if folder.parent.name == PLANS:  # one of the plans that compare --out keeps
            yield folder.parent.parent / INSTANCES / f"{folder.name}.json"
        with suppress(OSError):
            beside = sorted(folder.iterdir())
    yield from filter(_may_be_instance, (path for path in beside if path.stem == plan.instance))
    if plan.instance in bundled.instances():
        yield plan.instance
    others = (path for path in beside if path.stem != plan.instance and path.suffix == ".json")
    yield from filter(_may_be_instance, others)


def _may_be_instance(path: Path) -> bool:
    with suppress(OSError):
        if not path.is_file():
            return path.is_dir()
        with path.open("rb") as file:
            return not _PLAN_TAG.search(file.read(200))
    return False
