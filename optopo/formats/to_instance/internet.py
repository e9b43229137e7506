"""The node Internet, with a wired link to each gateway and a demand for each site."""

from dataclasses import replace

from optopo.errors import InputError, option
from optopo.formats.network import Edge, Network
from optopo.formats.remarks import listed
from optopo.formats.text import units
from optopo.model import Demand, Node
from optopo.places import INTERNET, wired_only
from optopo.support.decimals import decimal_product
from optopo.support.wording import counted


def add_demands(network: Network) -> None:
    """They come before those of a table of demands, which take on their unit."""
    if not (service := network.service) or not service.wanted:
        return
    if not service.uplinks or not service.uplinks():
        problem = "sites have a download or an upload, but none is a gateway"
        if not network.demands:
            raise InputError(
                f"{problem}: add a column 'gateway', with yes or the uplink's capacity"
            )
        network.warn(f"{problem}, so those columns were ignored")
        return
    if not network.duplex and any(upload for _, upload in service.wanted.values()):
        raise InputError(
            f"an upload runs back along the download's path, so add {option('duplex', True)}"
        )
    listed_unit = network.units.get("bandwidth", "")
    if (scale := units.factor(listed_unit, service.unit)) != 1:
        network.note(f"demands converted from {listed_unit} to the sites' {service.unit}")
    network.units["bandwidth"] = service.unit or listed_unit
    tabled = [scaled(demand, scale) for demand in network.demands]
    if repeated := _repeated(tabled, service.wanted, service.uplinks()):
        network.warn_at(
            network.demands_file or network.reading,
            f"demands repeat the download or upload of {listed(repeated)}, and both are counted",
        )
    network.demands = [
        *(
            Demand(
                INTERNET,
                site,
                download,
                id=f"to-{site}",
                return_bandwidth=upload or None,
                **network.site_demands.pop(site, {}),
            )
            for site, (download, upload) in service.wanted.items()
        ),
        *tabled,
    ]


def _repeated(
    demands: list[Demand], wanted: dict[str, tuple[float, float]], gateways: dict[str, float]
) -> list[str]:
    """The sites that also have a demand with Internet, or one of the same size with a gateway."""
    sites = (
        site
        for demand in demands
        for site, other in ((demand.source, demand.target), (demand.target, demand.source))
        if site in wanted
        and (other == INTERNET or (other in gateways and demand.bandwidth in wanted[site]))
    )
    return list(dict.fromkeys(sites))


def add_uplinks(network: Network) -> None:
    service = network.service
    needed = any(INTERNET in (demand.source, demand.target) for demand in network.demands)
    if not service or not service.uplinks:
        return
    if not (service.wanted or needed):
        network.note("no demand needs the gateways")
        return
    if INTERNET in network.unplaced and INTERNET in wired_only(network.edges):
        return  # a map that optopo wrote has the uplinks already
    if network.find(INTERNET):
        raise InputError(
            f"a site is called {INTERNET!r}, like the node behind the gateways: rename it"
        )
    if not (uplinks := service.uplinks()):
        if needed:
            raise InputError(f"demands name {INTERNET!r}, but no site is a gateway")
        return
    unit = network.units.get("capacity") or network.units.get("bandwidth", "")
    if service.unit and not unit:
        network.warn(f"all bandwidths taken to be in {service.unit}, like the gateways")
    scale = units.factor(service.unit, unit)
    network.add_node(Node(INTERNET))
    for site, capacity in uplinks.items():
        if scale != 1 and capacity != units.AMPLE:
            capacity = decimal_product(capacity, scale)
        network.edges.append(Edge(INTERNET, site, capacity, id=f"uplink-{site}", wired=True))
    network.note(f"{counted(len(uplinks), 'gateway')} wired to a node {INTERNET!r}")


def scaled(demand: Demand, scale: float) -> Demand:
    """In another unit."""
    if scale == 1:
        return demand
    rates = {name: getattr(demand, name) for name in ("bandwidth", "return_bandwidth", "bit_rate")}
    changed = {name: decimal_product(rate, scale) for name, rate in rates.items() if rate}
    return replace(demand, **changed)  # type: ignore[arg-type]
