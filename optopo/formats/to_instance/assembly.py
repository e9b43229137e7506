"""Complete a `Network` by the import options, and note all that is assumed on the way."""

from collections import defaultdict
from dataclasses import replace

from optopo.errors import InputError, option
from optopo.formats.network import Network
from optopo.formats.remarks import listed
from optopo.formats.text import units
from optopo.formats.to_instance import (
    budget,
    candidates,
    equipment,
    hop_limits,
    installed,
    internet,
    traffic,
)
from optopo.formats.to_instance.options import Options
from optopo.model import Instance, Link, Node
from optopo.places import INTERNET, wired_only
from optopo.support.decimals import format_amount
from optopo.support.geometry import KILOMETRES
from optopo.support.wording import counted, money_text


def assemble(network: Network, options: Options) -> Instance:
    if not network.nodes and not network.is_native:
        raise InputError("the file has no nodes")
    network.duplex |= "duplex" in options
    settle_places(network, options)
    _settle_interfaces(network, options.get("interfaces"))
    prices, reach = network.price_list, options.get("range")
    if prices and reach is None and len(network.ranges) < len(network.nodes):
        reach = equipment.reach(network, prices)
    has_range = reach is not None or bool(network.ranges)
    if not (network.edges or network.installed or network.is_native or has_range):
        advice = network.why_no.get("links") or _how_to_get_links()
        raise InputError(f"there are no candidate links: {advice}")
    was_blocked = any(node.masts_needed for node in network.nodes.values())
    candidates.apply_range(network, reach)
    installed.add(network)
    _settle_unplaced(network, has_range=has_range)
    _warn_of_no_choice(network, has_range=has_range)
    candidates.remove_obscured(network)
    if prices:
        equipment.apply(network, prices)
    if "terrain" in options:
        from optopo.formats.to_instance import terrain  # its libraries load slowly

        terrain.remove_blocked(network, options)
        if was_blocked and not (has_range or "links" in options):
            network.warn(f"the links that were blocked earlier stay out: {_how_to_get_links()}")
    elif was_blocked and has_range:
        network.warn(f"the range brings back the blocked links: add {option('terrain', ...)}")
    elif network.mast_heights:
        network.note(f"ignored the mast heights (see {option('terrain', ...)})")
    _settle_budget(network, options)
    _settle_money(network)
    candidates.apply_capacity(network, options)
    if not options.get("traffic"):
        internet.add_demands(network)
        internet.add_uplinks(network)
    if "terrain" in options:
        terrain.warn_of_cut_off(network)
    links = candidates.links(network)
    _warn_of_missing_costs(network, links)
    if options.get("traffic"):
        traffic.draw(network, links, options)
    _agree_on_unit(network)
    _settle_profits(network, options)
    _settle_currency_of_profits(network, options)
    _settle_protection(network, options)
    _warn_of_unused_profits(network)
    length_unit = units.length_symbol(network.units.get("x", ""))
    network.settings["length_unit"] = length_unit if length_unit in KILOMETRES else None
    instance = Instance(
        list(network.nodes.values()),
        links,
        network.demands,
        name=network.name,
        link_model="duplex" if network.duplex else "directed",
        **network.settings,
    )
    if "max_hops" in options or network.max_hops:
        instance = hop_limits.apply(instance, network, options.get("max_hops"))
    if (visibility := options.get("visibility")) is not None:
        instance = candidates.without_the_fogbound(instance, network, visibility, options)
    _warn_of_lone_sites(network, instance)
    for text in budget.warnings_of(instance, is_option="budget" in options):
        network.warn(text)
    return instance


def settle_places(network: Network, options: Options) -> None:
    _settle_coordinates(network, options)
    _settle_length_unit(network, options.get("length_unit"))


def _settle_money(network: Network) -> None:
    """Without a price list or sites' costs, an instance stays one that earlier releases read."""
    if network.price_list or any(node.cost is not None for node in network.nodes.values()):
        network.settings.setdefault("currency", next(iter(network.currencies), None))
    elif not network.is_native:
        network.edges = [replace(e, equipment=None) if e.equipment else e for e in network.edges]


def _settle_profits(network: Network, options: Options) -> None:
    blank = [demand for demand in network.demands if demand.profit is None]
    some_stated = len(blank) < len(network.demands)
    if (common := options.get("profit")) is not None:
        replaced = ", in place of the file's" * some_stated
        network.note(f"profit {format_amount(common)} for every demand{replaced}")
        network.demands = [replace(demand, profit=common) for demand in network.demands]
    elif blank and some_stated and (options.get("demands") or not network.is_native):
        names = listed([d.id or f"{d.source} to {d.target}" for d in blank])
        network.warn(
            f"the profit is blank for {len(blank):,} of {len(network.demands):,} demands, so their "
            f"bandwidth stands in for it, although that is another unit: {names}"
        )
    if not network.is_native:
        network.count("demand", "required", sum(demand.required for demand in network.demands))


def _settle_currency_of_profits(network: Network, options: Options) -> None:
    """Profits that were money may have been replaced since, and their currency goes with them."""
    if "profits_are_money" not in (settings := network.settings):
        return
    are_kept = "profit" not in options and any(d.profit is not None for d in network.demands)
    settings["profits_are_money"] &= are_kept
    if settings["profits_are_money"]:
        settings["currency"] = next(iter(network.currencies), None)
    elif not any(item.cost for items in (network.edges, network.nodes.values()) for item in items):
        settings["currency"] = None


def _settle_protection(network: Network, options: Options) -> None:
    if "protect" in options:
        network.demands = [replace(demand, protected=True) for demand in network.demands]
    network.count("demand", "protected", sum(demand.protected for demand in network.demands))


def _warn_of_unused_profits(network: Network) -> None:
    if sites := [site for site, given in network.site_demands.items() if any(given.values())]:
        network.warn(
            f"ignored the profit, protection or required mark of {listed(sites)}: it applies only "
            "to the demand that a site's own download or upload makes, and there is none"
        )
    if network.dropped_profits:
        network.warn(
            "dropped demands of zero or from a node to itself, although they have a profit or are "
            f"protected or required: {listed(network.dropped_profits)}"
        )


def _settle_budget(network: Network, options: Options) -> None:
    if (typed := options.get("budget")) is not None:
        given = budget.read(typed, options.get("decimal"), network.currencies)
        currency = next(iter(network.currencies), None)
        replaced = ", in place of the file's" * ("budget" in network.settings)
        network.note(f"budget {money_text(given, currency)}{replaced}")
        network.settings["budget"] = given


def _settle_length_unit(network: Network, given: str | None) -> None:
    stated = units.length_symbol(network.units.get("x", ""))
    if given and stated not in (None, given):
        raise InputError(
            f"{option('length_unit')} is {given}, but x and y are stated to be in {stated}"
        )
    network.units["x"] = given or network.units.get("x", "")


def _settle_unplaced(network: Network, *, has_range: bool) -> None:
    """A map's site with no geometry stays if it has a link or traffic, which must not vanish."""
    if not network.unplaced:
        return
    linked = {end for edge in network.edges for end in (edge.source, edge.target)}
    needed = {end for demand in network.demands for end in (demand.source, demand.target)}
    if service := network.service:
        needed |= {*service.wanted, *(service.uplinks() if service.uplinks else ())}
    hubs, outcomes = wired_only(network.edges), defaultdict(list)
    for name in network.unplaced:
        if name not in linked and name not in needed:
            outcomes["and no link or demand, so it was left out"].append(name)
            del network.nodes[name]
        elif name not in linked:
            outcomes["and no link, so its traffic is blocked"].append(name)
        elif has_range and name not in hubs:
            outcomes["to measure the range from, so its links were all kept"].append(name)
    for outcome, names in outcomes.items():
        network.warn(f"a site has no geometry {outcome}: {listed(names)}")


def _warn_of_lone_sites(network: Network, instance: Instance) -> None:
    """Having no place, no line of sight or only installed links has had a warning of its own."""
    if any(k.fixed for k in instance.links) and all(k.always_formed for k in instance.links):
        return
    links = (link for link in instance.links if not (link.wired and link.source == INTERNET))
    known = {INTERNET, *network.unplaced, *(end for k in links for end in (k.source, k.target))}
    if lone := [n.id for n in instance.nodes if n.id not in known and not n.masts_needed]:
        network.warn(f"{counted(len(lone), 'site')} with no candidate link: {listed(lone)}")


def _warn_of_missing_costs(network: Network, links: list[Link]) -> None:
    costs = [link.cost for link in links if not link.always_formed]
    if 0 < (missing := costs.count(None)) < len(costs):
        network.warn(
            f"{missing:,} of {len(costs):,} candidate links have no cost, so they cost about 2 each"
        )
    elif missing and any(node.cost for node in network.nodes.values()):
        network.warn(
            "sites have costs but links have none, so each link costs about 2: "
            f"add {option('equipment', ...)}, or give the links a column 'cost'"
        )


def _warn_of_no_choice(network: Network, *, has_range: bool) -> None:
    if not (network.edges and all(edge.always_formed for edge in network.edges)):
        return
    if network.links_are_a_table:
        network.warn(
            "every listed link is installed, so no other can be formed. To plan new links beside "
            f"them, give them with {option('installed', ...)}, or in a sheet of that name"
        )
    elif network.installed and not has_range:
        network.warn(f"there are only installed links: for candidates, {_how_to_get_links()}")


def _how_to_get_links() -> str:
    return f"add {option('range', ...)} or {option('links', ...)}"


def _settle_coordinates(network: Network, options: Options) -> None:
    nodes = network.nodes.values()
    unplaced = sum(node.x is None and node.lat is None for node in nodes)
    if not network.is_native:
        network.count("node", "without coordinates", unplaced)
    points = {
        n.id: (n.x, n.y) for n in nodes if n.x is not None and n.y is not None and n.lat is None
    }
    if not points:
        return
    on_earth = all(abs(x) <= 180 and abs(y) <= 90 for x, y in points.values())
    if network.coordinates == "geographic":  # some maps count on past the antimeridian
        on_earth |= all(90 < abs(x) <= 360 and abs(y) <= 90 for x, y in points.values())
    like_degrees = on_earth and any(x % 1 or y % 1 for x, y in points.values())
    kind = options.get("coordinates") or network.coordinates
    if options.get("coordinates") == "geographic" and not on_earth:
        raise InputError(
            f"{option('coordinates', 'geographic')}: x and y are not longitudes and latitudes"
        )
    # Coordinates change the answer only through a range or the terrain.
    matters = options.keys() & {"range", "terrain"} or network.ranges or network.price_list
    say = network.warn if matters else network.note
    if kind == "usually geographic" and like_degrees:
        kind = "geographic"
    elif kind in ("", "usually geographic") or (kind == "geographic" and not on_earth):
        doubtful = on_earth or kind == "geographic"
        kind = "geographic" if like_degrees else "planar"
        remark = f"coordinates taken as {kind} (see {option('coordinates', ...)})"
        (say if doubtful else network.note)(remark)
    elif kind == "usually planar" and like_degrees:
        say(f"x and y taken as planar (for degrees, add {option('coordinates', 'geographic')})")
    if kind == "geographic":
        for name, (x, y) in points.items():
            network.nodes[name] = replace(network.nodes[name], x=None, y=None, lon=x, lat=y)


def _settle_interfaces(network: Network, common: int | None) -> None:
    nodes = network.nodes
    blank = [n.id for n in nodes.values() if (n.tx, n.rx, n.interfaces) == (None, None, None)]
    if common is not None:
        fills_blanks = network.sites_are_a_table and 0 < len(blank) < len(nodes)
        for name in blank if fills_blanks else nodes:
            nodes[name] = replace(nodes[name], tx=None, rx=None, interfaces=common)
        where = "where the table gives none" if fills_blanks else "at every node"
        replaced = ", in place of the file's" * (not blank)
        network.note(f"interfaces {common} {where}{replaced}")
    elif not network.is_native:
        network.count(
            "node", f"with unlimited interfaces (see {option('interfaces', ...)})", len(blank)
        )
        if network.unused_numbers and len(blank) == len(nodes):
            headings = ", ".join(map(repr, network.unused_numbers[:5]))
            network.warn(
                f"interfaces are unlimited, and the numbers under {headings} were ignored. If they "
                "count transceivers, call the column 'interfaces'; "
                f"else add {option('interfaces', ...)}"
            )
    if network.duplex:
        network.nodes = {name: _with_duplex_count(node) for name, node in nodes.items()}


def _with_duplex_count(node: Node) -> Node:
    if node.tx is None and node.rx is None:
        return node
    if node.tx != node.rx or node.interfaces not in (None, node.tx):
        raise InputError(
            f"node {node.id!r}: {option('duplex', True)} needs equal tx and rx, "
            f"or {option('interfaces', ...)}"
        )
    return replace(node, tx=None, rx=None, interfaces=node.tx)


def _agree_on_unit(network: Network) -> None:
    capacity_unit = network.units.get("capacity", "")
    demand_unit = network.units.get("bandwidth", "") if network.demands else ""
    scale = units.factor(demand_unit, capacity_unit)
    if (shown := network.settings.get("unit")) and not capacity_unit and demand_unit:
        capacity_unit = units.rate_symbol(shown) or ""  # an instance file's own
        scale = units.factor(demand_unit, capacity_unit)
    if network.sites_are_a_table or network.links_are_a_table:
        network.settings["unit"] = units.rate_symbol(capacity_unit or demand_unit) or shown
    if scale != 1:
        network.note(f"demands converted from {demand_unit} to the links' {capacity_unit}")
        network.demands = [internet.scaled(demand, scale) for demand in network.demands]
    elif capacity_unit or demand_unit:
        doubtful = (
            network.unit_is_from_values and network.demands and not (capacity_unit and demand_unit)
        )
        (network.warn if doubtful else network.note)(
            f"all bandwidths taken to be in {capacity_unit or demand_unit}"
        )
