"""Everything that a user's program can depend on, as a set of facts that a release must keep.

Run against a release, this file prints its facts: ``python surface.py > COMMIT.txt``.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import io
import json
import tempfile
from importlib import import_module, metadata
from pathlib import Path

import typer

import optopo
import optopo.cli
import optopo.plot

KEPT_MODULES = {
    "optopo.model": ("Demand", "Instance", "Link", "Node"),
    "optopo.plan": ("Plan", "Route"),
    "optopo.errors": ("InputError", "Interrupted", "OptopoError", "SolverError"),
    "optopo.harness.regenerate": ("main",),
}
SUITES = [
    "tiny",
    "duplex",
    "small",
    "sixteen",
    "medium",
    "paper",
    "large",
    "sndlib",
    "rooftops",
    "rooftops-later",
    "sndlib-all",
]
RECIPES = [
    {"seed": 1},
    {"seed": 2, "nodes": 12, "duplex": True, "capacity": (40, 80), "obscured": 0.2},
    {"seed": 3, "nodes": 200, "demands": 300, "range_spread": 0.3, "interfaces": None},
    {"seed": 4, "nodes": 20, "range": 400, "terminals": 6, "bit_rate": (1, 3)},
]
JSON_COMMANDS = [
    "solve tiny-05 --method exact -o plan.json --json",
    "check tiny-05 plan.json --json",
    "check tiny-06 plan.json --json",
    "simulate tiny-05 plan.json --duration 1 --json",
    "compare tiny-01 tiny-02 paper-10 --methods heuristic,route --json",
    "solve rooftops-01 --iterations 2000 -o roofs.json --json",
    "solve rooftops-01-later --from roofs.json --iterations 2000 --json",
    "solve rooftops-01 --profit 2 --budget 20 --iterations 2000 -o paid.json --json",
    "check paid.json --json",
    "stress paid.json --json",
    "sweep rooftops-01 --vary budget=10,20 --profit 2 --iterations 100 --json",
    "stress roofs.json --json",
    "advise plan.json --time-limit 1 --json",
    "sweep tiny-01 --vary k=1,2 --methods route --json",
    "list --json",
    "generate --nodes 5",
    "paper --networks 2 --duration 1 --time-limit 0.1 --json",
]


def python_names():
    for name in optopo.__all__:
        yield from described(f"optopo.{name}", getattr(optopo, name))
    for name in optopo.plot.__all__:
        yield from described(f"optopo.plot.{name}", getattr(optopo.plot, name))
    for module, names in KEPT_MODULES.items():
        yield from (f"{module}.{n}" for n in names if hasattr(import_module(module), n))
    for point in metadata.entry_points(group="optopo.solvers"):
        yield from described(f"solver {point.name} = {point.value}", point.load())
    result = optopo.compare(["tiny-01", "tiny-02"], ["heuristic", "route"])
    simulation = optopo.simulate(result.instances[0], result.rows[0].plan, duration=1)
    parts = (result.rows[0], result.references[0], result.summary[0], result.summary[0].proven)
    parts += (result.differences[0], result.differences[0].share)
    earlier = optopo.solve(optopo.read("rooftops-01"), "heuristic")
    later = optopo.solve(optopo.read("rooftops-01-later"), previous=earlier, iterations=0)
    model = optopo.milp(result.instances[0])
    yield from described("a model of milp", type(model))
    yield from (f"a model of milp has {name}" for name in vars(model) if name[0] != "_")
    parts += (later.changes, optopo.stress(result.instances[0], result.rows[0].plan).scenarios[0])
    for part in (*parts, simulation.demands[0], simulation.links[0]):
        yield from (f"a {type(part).__name__} has {name}" for name in members(type(part)))


def described(label, thing):
    yield label
    if inspect.isclass(thing):
        yield from (f"{label} is a {base.__name__}" for base in thing.__mro__[1:] if public(base))
        for name in members(thing):
            yield f"{label}.{name}"
            member = getattr(thing, name, None)
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield from parameters(f"{label}.{name}", member)
    if callable(thing):
        yield from parameters(label, thing)


def public(kind):
    return not kind.__name__.startswith("_")


def members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    own = (name for base in kind.__mro__ if "optopo" in base.__module__ for name in vars(base))
    return [name for name in {*fields, *own} if not name.startswith("_")]


def parameters(label, function):
    with contextlib.suppress(ValueError):  # a built-in has no signature
        for place, p in enumerate(inspect.signature(function).parameters.values()):
            if p.name.startswith("_"):
                continue
            yield f"{label} takes {p.name}"
            if p.kind is p.POSITIONAL_OR_KEYWORD:
                yield f"{label} takes {p.name} in place {place}"
            if p.default is not p.empty:
                yield f"{label} does without {p.name}"


def flags():
    """From the parser and not from the help, which leaves many out."""
    for name, command in typer.main.get_command(optopo.cli.app).commands.items():
        for parameter in command.params:
            names = parameter.opts if parameter.opts[0].startswith("-") else []
            yield from (f"optopo {name} {flag}" for flag in ["", *names])
            if names:
                switch = parameter.is_flag or parameter.count
                yield f"optopo {name} {names[0]} takes {'no' if switch else 'a'} value"
                yield from (f"optopo {name} {flag}" for flag in parameter.secondary_opts)
    helped = output(import_module("optopo.harness.regenerate").main, ["--help"])
    yield from (f"regenerate {word}" for word in helped.split() if word.startswith("--"))


def import_options():
    """No signature names them, so each flag of ``convert`` is tried as a keyword."""
    for parameter in typer.main.get_command(optopo.cli.app).commands["convert"].params:
        with contextlib.suppress(optopo.InputError, TypeError):
            optopo.read("tiny-01", **{parameter.name: None})
            yield f"optopo.read takes {parameter.name}"


def json_keys():
    def paths(value, prefix):
        if isinstance(value, dict):
            for key, member in value.items():
                yield f"{prefix}.{key}"
                if not prefix.endswith(".certificate"):  # below that, the keys are ids
                    yield from paths(member, f"{prefix}.{key}")
        elif isinstance(value, list):
            for member in value:
                yield from paths(member, f"{prefix}[]")

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command in JSON_COMMANDS:
            words = command.split()
            yield from paths(json.loads(output(optopo.cli.main, words)), f"JSON of {words[0]}: ")


def instances():
    for instance in optopo.read_all(SUITES):
        yield f"{instance.name} has the hash {instance.hash}"
    with tempfile.TemporaryDirectory() as folder:
        for recipe in RECIPES:
            optopo.write(instance := optopo.generate(**recipe), path := Path(folder, "made.json"))
            text = hashlib.sha256(path.read_bytes()).hexdigest()
            yield f"generate {recipe} has the hash {instance.hash} and the text {text[:16]}"


def output(main, arguments):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(arguments)
    return text.getvalue()


def facts():
    parts = (python_names, flags, import_options, json_keys, instances)
    return {fact.strip() for part in parts for fact in part()}


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
