"""A message names an option as its reader writes it: as a flag, or as a keyword."""

import ast
import re
from pathlib import Path

import pytest

import optopo

ROOT = Path(__file__).resolve().parents[1]
FILES = {
    "sites.csv": "name,x,y\na,0,0\nb,1,0\n",
    "fog.csv": "visibility\n3\n4\n",
    "unclear.csv": 'visibility (m)\n"1,200"\n',
    "suite.toml": 'format = "optopo-suite"\nversion = 1\n'
    'instances = [{source = "tiny-01", max_hops = 0}]\n',
}


def planned():
    return optopo.read("tiny-01"), optopo.read_plan("plan.json")


# The command, what it says, the same in Python, and what that says.
FAULTS = [
    ("convert sites.csv", "add --range or --links",
     lambda: optopo.read("sites.csv"), "add range= or links="),
    ("convert tiny-01 --traffic-seed 1", "--traffic-seed needs --traffic gravity",
     lambda: optopo.read("tiny-01", traffic_seed=1), 'traffic_seed= needs traffic="gravity"'),
    ("solve tiny-01 --time-limit 0", "--time-limit must be above 0",
     lambda: optopo.solve(planned()[0], time_limit=0), "time_limit must be above 0"),
    ("solve tiny-01 -m route -k 0", "-k must be a whole number",
     lambda: optopo.solve(planned()[0], "route", k=0), "k must be a whole number"),
    ("solve -m route --from plan.json", "has no option --from,",
     lambda: optopo.solve(planned()[0], "route", previous=planned()[1]), "option 'previous',"),
    ("solve tiny-01 --keep-served", "--keep-served needs an earlier plan: add --from",
     lambda: optopo.solve(planned()[0], keep_served=True), "keep_served=True needs an earlier"),
    ("generate --range-spread 2", "--range-spread must be a share",
     lambda: optopo.generate(range_spread=2), "range_spread must be a share"),
    ("simulate plan.json --warmup -1", "--warmup must not be negative",
     lambda: optopo.simulate(*planned(), warmup=-1), "warmup must not be negative"),
    ("stress plan.json --weather fog.csv", "add --weather-unit km",
     lambda: optopo.stress(*planned(), weather="fog.csv"), 'add weather_unit="km"'),
    ("stress plan.json --visibility 1", "add --length-unit m (",
     lambda: optopo.stress(*planned(), visibility=1), 'add length_unit="m" in optopo.read'),
    ("advise plan.json --backups -1", "--backups must be a whole number",
     lambda: optopo.advise(*planned(), backups=-1), "backups must be a whole number"),
    ("compare tiny-01 --reference-time 0", "--reference-time must be above 0",
     lambda: optopo.compare("tiny-01", reference_time=0), "reference_time must be above 0"),
    ("sweep --vary seed=1,2", "--seeds runs several",
     lambda: optopo.sweep({"seed": [1, 2]}), "seeds= runs several"),
    ("compare suite.toml", ": max_hops must be",
     lambda: optopo.compare("suite.toml"), ": max_hops must be"),
]  # fmt: skip


@pytest.fixture
def files(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)
    optopo.write(optopo.solve(optopo.read("tiny-01"), "heuristic"), "plan.json")


@pytest.mark.parametrize(
    ("command", "flags", "call", "keywords"), FAULTS, ids=[f[0] for f in FAULTS]
)
def test_a_fault_is_told_in_the_callers_words(cli, files, command, flags, call, keywords):
    assert flags in cli(*command.split()).err
    with pytest.raises(optopo.InputError, match=re.escape(keywords)) as caught:
        call()
    assert not re.search(r"(^| )--?[a-z]", str(caught.value))


def test_no_keyword_is_suggested_that_the_function_lacks(cli, files):
    assert "add --decimal" in cli("stress", "plan.json", "--weather", "unclear.csv").err
    with pytest.raises(optopo.InputError, match="1,200") as caught:
        optopo.stress(*planned(), weather="unclear.csv")
    assert "decimal=" not in str(caught.value)


def test_a_worker_speaks_as_its_caller_does(cli):
    Path("hasty.py").write_text(
        "import optopo\ndef run(instance):\n    return optopo.solve(instance, time_limit=0)\n"
    )
    assert "--time-limit must be" in cli("compare", "tiny-01", "-m", "hasty:run").err
    assert optopo.compare("tiny-01", "hasty:run").rows[0].error.startswith("time_limit must be")


def flags_spelt_by_hand(path):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    excused = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):  # a docstring
            excused.add(node.value)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "either":
            excused.update(ast.walk(node.args[0]))
    for node in set(ast.walk(tree)) - excused:
        text = node.value if isinstance(node, ast.Constant) else None
        if isinstance(text, str) and re.search(r"(?<![\w-])--[a-z]| -[a-z]\b", text):
            yield f"{path.relative_to(ROOT)}:{node.lineno}"


def test_only_the_command_line_spells_flags_by_hand():
    """Elsewhere, `optopo.errors.option` does, or `either` where Python has no such keyword."""
    paths = {*ROOT.glob("optopo/**/*.py"), *ROOT.glob("solvers/**/*.py")}
    paths -= {*ROOT.glob("optopo/cli/**/*.py"), ROOT / "optopo/errors.py"}
    paths.remove(ROOT / "optopo/harness/regenerate.py")  # a program with flags of its own
    assert not [place for path in sorted(paths) for place in flags_spelt_by_hand(path)]
