"""A plan as KML for Google Earth: its sites, and its links styled by their load."""

from html import escape
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from optopo.costs import cost_currency
from optopo.report import style
from optopo.report.plan.exports import (
    Record,
    map_link_records,
    places_on_earth,
    profit_facts,
    site_record,
)
from optopo.report.plan.usage import Usage
from optopo.support.wording import money_text, profit_text

_LINE_WIDTH = 4


def kml(usage: Usage) -> str:
    places, root = (
        places_on_earth(usage, "KML"),
        Element("kml", xmlns="http://www.opengis.net/kml/2.2"),
    )
    document = _named(root, "Document", f"{usage.instance.name}: {usage.plan.method}")
    if facts := profit_facts(usage):
        facts.pop("currency", None)
        said = (
            f"{key} {money_text(value, cost_currency(usage.instance))}"
            if key in ("cost", "budget")
            else f"{key.replace('_', ' ')} {profit_text(value, usage.plan)}"
            for key, value in facts.items()
        )
        SubElement(document, "description").text = escape(style.visible(", ".join(said)))
    _add_balloon(SubElement(document, "Style", id="site"))
    for number, load in enumerate(style.LOAD_CLASSES):
        look = SubElement(document, "Style", id=f"load{number}")
        line = SubElement(look, "LineStyle")
        red, green, blue = load.colour[1:3], load.colour[3:5], load.colour[5:]
        SubElement(line, "color").text = f"ff{blue}{green}{red}"
        SubElement(line, "width").text = f"{_LINE_WIDTH * load.weight:g}"
        _add_balloon(look)  # the schema has it after the line's style

    sites = _named(document, "Folder", "Sites")
    for node in usage.instance.nodes:
        placemark = _placemark(sites, node.id, "site", site_record(usage, node))
        if node.id in places:
            point = SubElement(placemark, "Point")
            SubElement(point, "coordinates").text = "{},{}".format(*places[node.id])

    # A folder to each class of load is the key, and lets the reader hide the quiet links.
    folders = [_named(document, "Folder", f"Links: {load.label}") for load in style.LOAD_CLASSES]
    for link in map_link_records(usage):
        ends = link["source"], link["target"]
        fullest = max(link["utilisation"], link.get("reverse_utilisation", 0))
        number = next(n for n, load in enumerate(style.LOAD_CLASSES) if fullest <= load.most)
        name = (" \u2194 " if usage.instance.duplex else " \u2192 ").join(ends)
        placemark = _placemark(folders[number], name, f"load{number}", link)
        if all(end in places for end in ends):
            line = SubElement(placemark, "LineString")
            SubElement(line, "tessellate").text = "1"
            SubElement(line, "coordinates").text = " ".join(
                "{},{}".format(*places[e]) for e in ends
            )
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _named(parent: Element, tag: str, name: str) -> Element:
    element = SubElement(parent, tag)
    SubElement(element, "name").text = style.visible(name)
    return element


def _add_balloon(look: Element) -> None:
    """The default balloon would show a placemark's name and data as HTML."""
    SubElement(SubElement(look, "BalloonStyle"), "text").text = "$[description]"


def _placemark(folder: Element, name: str, look: str, record: Record) -> Element:
    texts = {key: style.visible(str(value)) for key, value in record.items() if value is not None}
    rows = "".join(
        f"<tr><th>{key}</th><td>{_as_html(text)}</td></tr>" for key, text in texts.items()
    )
    placemark = _named(folder, "Placemark", name)
    SubElement(placemark, "description").text = f"<table>{rows}</table>"
    SubElement(placemark, "styleUrl").text = f"#{look}"
    data = SubElement(placemark, "ExtendedData")
    for key, text in texts.items():
        SubElement(SubElement(data, "Data", name=key), "value").text = text
    return placemark


def _as_html(text: str) -> str:
    return escape(text).replace("$", "&#36;")  # $[...] would be filled in
