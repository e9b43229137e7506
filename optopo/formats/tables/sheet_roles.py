"""Which sheet of a workbook holds which table."""

import re

from optopo.errors import InputError, located, option
from optopo.formats.network import Network
from optopo.formats.tables import columns, matrix, sites
from optopo.formats.tables.grid import Grid
from optopo.formats.tables.headers import pairs_header, sites_in

# In order of precedence: "Obscured links" are obscured, and "Site links" are links.
_WORDS = {
    "demands": r"demands?|traffic",
    "obscured": r"obscured|obstructed|obstructions?|blocked|nlos|no (los|line of sight)",
    "installed": r"installed|(existing|fixed) links?",
    "links": r"links?|edges|los|line of sight",
    "sites": r"sites?|nodes?|locations",
    "equipment": r"equipment|prices?",
}


def choose(role: str, sheets: list[Grid], network: Network) -> Grid | None:
    """The sheet named for the role; failing that, an unnamed one whose header fits it."""
    named = [sheet for sheet in sheets if _named_role(sheet.title) == role and sheet.rows]
    if len(named) > 1:  # "Traffic notes" beside "Traffic"
        named = [s for s in named if pairs_header(s) or _apparent_role(s, network)]
    found = named or [
        sheet
        for sheet in sheets
        if not _named_role(sheet.title) and _apparent_role(sheet, network) == role
    ]
    if len(found) > 1:
        first, second = found[0].title, found[1].title
        raise InputError(f"sheets {first!r} and {second!r} both hold {role}: keep only one")
    return found[0] if found else None


def stand_in_for_sites(sheets: list[Grid], network: Network) -> tuple[str, Grid] | None:
    """With no sheet of named sites: one that only places them, or else the links.

    One such as "los_sites" may stand in too, although its name also speaks of links.
    """
    unnamed = [sheet for sheet in sheets if not _named_role(sheet.title)]
    both = [s for s in sheets if _named_roles(s.title) == ["links", "sites"]]
    if len(placing := [sheet for sheet in unnamed + both if sites.header_of(sheet)]) == 1:
        return "sites", placing[0]
    alone = sheets[0] if len(sheets) == 1 and unnamed and pairs_header(sheets[0]) else None
    links = choose("links", sheets, network) or alone
    return ("links alone", links) if links else None


def hint_at_price_list(sheet: Grid, network: Network) -> None:
    if _named_role(sheet.title) == "equipment":
        network.why_no.setdefault(
            "links",
            f"if sheet {sheet.title!r} is a price list, give this file as "
            f"{option('equipment', ...)} too; else add {option('range', ...)} "
            f"or {option('links', ...)}",
        )


def refuse_unnamed_pairs(sheet: Grid) -> None:
    if not sheet.rows and _named_role(sheet.title):  # a file of a zip that could not be split
        raise InputError(f"sheet {sheet.title!r} has no header that optopo knows")
    if not _named_role(sheet.title) and pairs_header(sheet):
        raise InputError(
            f"sheet {sheet.title!r} lists pairs: "
            "name it 'links', 'installed', 'obscured' or 'demands'"
        )


def _named_role(title: str) -> str | None:
    return next(iter(_named_roles(title)), None)


def _named_roles(title: str) -> list[str]:
    words = " ".join(re.findall(r"[a-z]+", title.lower()))
    words = re.sub(r"installed (?=sites?|nodes?)", "", words)
    return [role for role, word in _WORDS.items() if re.search(rf"\b({word})\b", words)]


def _apparent_role(sheet: Grid, network: Network) -> str | None:
    with located(f"sheet {sheet.title!r}"):
        if header := pairs_header(sheet, columns.DEMANDS):
            if header.columns.keys() & {"bandwidth", "arrival_rate"}:
                return "demands"
            links = pairs_header(sheet, columns.LINKS)
            if links and "capacity" in links.columns:
                return "links"
        top = matrix.find_header(sheet, network)
        if top and not (header and header.row.number < top.number) and sites_in(top, network) > 1:
            return "demands"
        return "sites" if sites.named_header(sheet) else None
