"""Where the bundled suites and instances are, in a checkout or an install."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from optopo.formats.saved.suite_file import Entry, entries

ROOT = Path(str(files("optopo_instances")))
EXAMPLE = ROOT / "example"
SUITES = (
    *("tiny", "duplex", "small", "sixteen", "medium", "paper", "large", "sndlib"),
    *("rooftops", "rooftops-later", "sndlib-all", "shapes"),
)


@cache
def suite(name: str) -> dict[str, Entry]:
    if (ROOT / f"{name}.toml").is_file():
        return {str(entry.name): entry for entry in entries(ROOT / f"{name}.toml")}
    return {path.stem: Entry(str(path)) for path in sorted(ROOT.glob(f"{name}/*.json"))}


def instances() -> dict[str, Entry]:
    named = {name: entry for group in SUITES for name, entry in suite(group).items()}
    return named | {"example": Entry(str(EXAMPLE))}
