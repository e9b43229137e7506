"""The columns gateway, download and upload of a table of sites."""

from collections.abc import Mapping

from optopo.errors import InputError, PlacedError
from optopo.formats.network import Network, Service
from optopo.formats.tables.grid import Row, text_of
from optopo.formats.tables.records import Records
from optopo.formats.text.numerals import DASHES
from optopo.formats.text.units import AMPLE

_NONE = (*DASHES, "none")


def read(table: Records, rows: Mapping[str, Row], network: Network) -> Service:
    unit = table.unit("download") or table.unit("upload") or table.unit("gateway")

    def rate(row: Row, field: str) -> float:
        blank = text_of(row(table.columns.get(field))).lower() in _NONE
        return 0 if blank else table.rate(row, field, unit) or 0

    wanted = {}
    for site, row in rows.items():
        with table.grid.at(row):
            if any(both := (rate(row, "download"), rate(row, "upload"))):
                wanted[site] = both
    given = [field for field in ("download", "upload") if field in table.columns]
    if wanted and unit and (bare := [field for field in given if not table.unit(field)]):
        network.warn(f"{' and '.join(bare)} taken to be in {unit}: state the unit in each heading")
    if wanted and len(given) == 1 and (doubtful := table.ignored_numbers()):
        network.warn(f"there is only a column {given[0]!r}, and {doubtful[0]!r} was ignored")
    places = {site: network.place_of(table.grid.name(row)) for site, row in rows.items()}

    def uplinks() -> dict[str, float]:
        found = {}
        for site, row in rows.items():
            try:
                if text_of(row(table.columns["gateway"])).lower() in ("unlimited", "ample", "inf"):
                    found[site] = AMPLE
                elif table.is_word_for_a_flag(row, "gateway"):
                    found[site] = AMPLE if table.flag(row, "gateway") else 0
                else:
                    found[site] = rate(row, "gateway")
            except InputError as error:
                advice = "give its uplink's capacity, or yes"
                raise PlacedError(f"{places[site]}: {error}: {advice}") from None
        found = {site: capacity for site, capacity in found.items() if capacity}
        if set(found.values()) != {1} or table.unit("gateway"):
            return found
        # Ones may mean yes. As capacities they would have to serve some site.
        if not wanted or any(max(both) <= 1 for both in wanted.values()):
            raise PlacedError(
                f"{places[next(iter(found))]}: a gateway of 1 is ambiguous: write yes, or give "
                "the heading a unit, as in 'gateway (Gbps)'"
            )
        return dict.fromkeys(found, AMPLE)

    return Service(wanted, unit, uplinks if "gateway" in table.columns else None)
