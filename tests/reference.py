"""What independent implementations give on the bundled instances."""

import json
from pathlib import Path

REFERENCE = json.loads((Path(__file__).parent / "data/reference_values.json").read_text())


def suite(name):
    return [instance for instance in REFERENCE if instance.startswith(f"{name}-")]
