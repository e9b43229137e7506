"""A table of demands: a list, or else a `matrix`."""

from optopo.errors import InputError
from optopo.formats.network import Network
from optopo.formats.tables import columns, matrix, prices
from optopo.formats.tables.columns import Header
from optopo.formats.tables.grid import Grid
from optopo.formats.tables.headers import pairs_header
from optopo.formats.tables.records import Records
from optopo.model import Demand

_FLOW_FIELDS = ("arrival_rate", "holding_time", "bit_rate")


def read(sheet: Grid, network: Network, decimal: str | None) -> None:
    sheet = matrix.with_labels(sheet, network)
    listed, square = pairs_header(sheet, columns.DEMANDS), matrix.find_header(sheet, network)
    network.demands_file = network.reading
    if square and not (listed and is_list(listed) and listed.row.number != square.number):
        matrix.read(sheet, square, network, decimal)
        return
    if listed and listed.not_rates and not is_list(listed):
        raise InputError(f"column {listed.not_rates[0]!r} is not a bit rate, which demands need")
    if not listed or not is_list(listed):
        raise InputError(
            "demands need a header with 'from', 'to' and 'bandwidth', "
            "or the sites' names along the top and down the left side"
        )
    table = Records(sheet, listed, columns.DEMANDS, network, decimal, "demands")
    table.warn_if_empty("demands", network)
    prices.warn_of_near_profits(table, network)
    unit = table.unit("bandwidth" if "bandwidth" in table.columns else "bit_rate")
    network.units["bandwidth"] = unit
    for row in table.rows:
        with sheet.at(row):
            given = table.fields(row, Demand, but=["return_bandwidth"])
            back = table.rate(row, "return_bandwidth", unit) or None
            network.add_demand(**given, return_bandwidth=back)


def is_list(header: Header | None) -> bool:
    fields = header.columns.keys() if header else set()
    return "bandwidth" in fields or fields >= set(_FLOW_FIELDS)
