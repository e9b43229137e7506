"""Networks by name from the optional TopoHub package."""

import json
import re
from importlib.util import find_spec
from pathlib import Path

from optopo.errors import InputError, did_you_mean, missing_extra
from optopo.formats.network import Network

PREFIX = "topohub:"
_KEY = re.compile(r"\w[\w.-]*(/\w[\w.-]*)+")


def installed() -> bool:
    return find_spec("topohub") is not None


def read(key: str) -> Network:
    try:
        import topohub
    except ImportError:
        raise missing_extra("TopoHub", "topohub") from None
    from optopo.formats.benchmarks import graph, node_link

    # topohub.get() opens these files in the locale's encoding and never closes them.
    folder = Path(topohub.__file__).parent / "data"
    path = folder / f"{key}.json"
    if not (_KEY.fullmatch(key) and len(key) < 200 and path.is_file()):
        keys = (found.relative_to(folder).as_posix()[:-5] for found in folder.glob("*/*.json"))
        hint = did_you_mean(key, keys) or " (names look like sndlib/polska or gabriel/25/0)"
        raise InputError(f"TopoHub has no such network{hint}")
    group, _, name = key.partition("/")
    network = Network(name if "/" not in name else key.replace("/", "-"), "TopoHub network")
    network.coordinates = {"gabriel": "planar", "sndlib": ""}.get(group, "geographic")
    graph.read(node_link.parse(json.loads(path.read_bytes())), network)
    if group == "sndlib":
        network.note("TopoHub keeps no capacities, hop limits, parallel links or repeated pairs")
    return network
