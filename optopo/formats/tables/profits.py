"""Headings that are close to profit or required, in a table of demands or of sites."""

from difflib import get_close_matches

from optopo.formats.network import Network
from optopo.formats.tables import columns
from optopo.formats.tables.records import Records

_HEADINGS = {"profit": "profit", "required": "required", "mustserve": "must serve"}
_HEADINGS |= {"mandatory": "required", "revenue": "profit"}


def inspect(table: Records, network: Network) -> None:
    """Other misspelt headings are errors, but tables with these were valid before profits were."""
    table.require_one_currency("profit")
    for heading in list(table.header.ignored.values())[:100]:
        name = columns.bare_name(heading)
        if name == "required":
            network.warn_at(
                network.reading,
                f"ignored column {heading!r}. For traffic, call it 'bandwidth' or 'download'; to "
                "mark what must be served, have one column 'required' with yes or no",
            )
        elif near := get_close_matches(name, _HEADINGS, n=1, cutoff=0.87):
            hint = f"did you mean {_HEADINGS[near[0]]!r}?"
            network.warn_at(network.reading, f"ignored column {heading!r} ({hint})")
