"""Where the bundled suites and instances are, in a checkout or an install."""

from pathlib import Path

import optopo_instances

ROOT = Path(optopo_instances.__file__).parent
FOLDER_SUITES = ("tiny", "duplex", "small", "medium", "paper", "large")
SUITES = FOLDER_SUITES


def instance_files() -> dict[str, Path]:
    return {
        path.stem: path for suite in FOLDER_SUITES for path in sorted(ROOT.glob(f"{suite}/*.json"))
    }
