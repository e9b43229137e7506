"""A price list of equipment, and headings that may be meant as a demand's profit or mark."""

from difflib import get_close_matches

from optopo.errors import InputError
from optopo.formats.network import Network, PriceList, Tier
from optopo.formats.tables import columns
from optopo.formats.tables.grid import Grid
from optopo.formats.tables.headers import find_header
from optopo.formats.tables.records import Records
from optopo.support.validation import amount, positive

_HEADINGS = {"profit": "profit", "required": "required", "mustserve": "must serve"}
_HEADINGS |= {"mandatory": "required"}
_HEADINGS |= dict.fromkeys(("protected", "protection", "redundant", "redundancy"), "protected")
_NO_SLIPS = ("projected", "projection")


def warn_of_near_profits(table: Records, network: Network) -> None:
    """Other misspelt headings are errors, but tables with these were valid before profits were."""
    for heading in list(table.header.ignored.values())[:100]:
        name = columns.bare_name(heading)
        if name == "required":
            network.warn_at(
                network.reading,
                f"ignored column {heading!r}. For traffic, call it 'bandwidth' or 'download'; to "
                "mark what must be served, have one column 'required' with yes or no",
            )
        elif columns.names_any(heading, ["protected"]):
            network.warn_at(
                network.reading,
                f"ignored column {heading!r}. To mark what needs two paths, have one column "
                "'protected' with yes or no",
            )
        elif name not in _NO_SLIPS and (near := get_close_matches(name, _HEADINGS, 1, 0.87)):
            hint = f"did you mean {_HEADINGS[near[0]]!r}?"
            network.warn_at(network.reading, f"ignored column {heading!r} ({hint})")


def read_equipment(sheet: Grid, network: Network, decimal: str | None) -> None:
    header = find_header(sheet, columns.EQUIPMENT, columns.EQUIPMENT)
    table = header and Records(sheet, header, columns.EQUIPMENT, network, decimal, "links")
    named = {"equipment": "model", "range": "range", "capacity": "capacity", "price": "price"}
    if not table or (missing := [named[f] for f in named if f not in table.columns]):
        lacking = f", but has no {missing[0]!r}" if table else ""
        raise InputError(
            f"a price list needs the columns model, range, capacity and price{lacking}"
        )
    table.require_rows()
    tiers = []
    for row in table.rows:
        with sheet.at(row):
            figures = []
            for field, check in (("range", positive), ("capacity", positive), ("price", amount)):
                if (value := table.number(row, field)) is None:
                    raise InputError(f"the {field} is missing")
                figures.append(check(value, field))
            tiers.append(Tier(table.name(row, "equipment"), *figures))
    network.price_list = PriceList(tiers, table.unit("range"), table.unit("capacity"))
