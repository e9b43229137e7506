import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import optopo


def test_editors_see_the_names_that_are_loaded():
    tree = ast.parse(Path(optopo.__file__).read_text("utf-8"))
    for_editors = next(node for node in tree.body if isinstance(node, ast.If)).body
    modules = {alias.name: line.module for line in for_editors for alias in line.names}
    loaded = optopo._MODULE_OF | {
        n: getattr(optopo, n).__module__ for n in ("EditableModel", "milp")
    }
    assert modules == {**loaded, "plot": "optopo", "Any": "typing"}
    assert sorted(optopo.__all__) == sorted(loaded)


def result_types(thing):
    """The annotations of what it returns, or of its public attributes."""
    if isinstance(thing, property):
        thing = thing.fget
    if inspect.isfunction(thing := getattr(thing, "func", thing)):
        yield thing.__annotations__.get("return")
    elif inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        yield from (field.type for field in fields if not field.name.startswith("_"))
        for name, member in vars(thing).items():
            yield from () if name.startswith("_") else result_types(member)


def test_every_class_in_a_result_can_be_imported():
    things = [getattr(optopo, name) for name in optopo.__all__]
    named = {
        word for t in things for kind in result_types(t) for word in re.findall(r"\w+", str(kind))
    }
    ours = {
        name
        for module in list(sys.modules.values())
        for name, value in getattr(module, "__dict__", {}).items()
        if inspect.isclass(value) and str(value.__module__).startswith("optopo")
    }
    assert {"Changes", "Estimate", "Scenario", "EditableModel"} <= named
    assert named & ours - set(optopo.__all__) == set()


def test_the_package_loads_nothing_until_it_is_asked():
    script = (
        "import sys, optopo\n"
        "print([name for name in sys.modules if name.startswith('optopo')])\n"
        "optopo.model.Node, optopo.plan.Plan, optopo.errors.InputError, optopo.solving.solve\n"
        "print(hasattr(optopo, 'nothing'), hasattr(optopo, '__main__'))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["['optopo']", "False False"], done.stderr
