"""Filling the templates of the self-contained pages."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from optopo.report import style
from optopo.report.style import Point, text_width
from optopo.support.decimals import format_amount
from optopo.support.wording import counted
from optopo.version import __version__

if TYPE_CHECKING:
    from optopo.report.plan.lines import Line


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("optopo.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(style=style, version=__version__)
    environment.filters.update(
        amount=lambda number: format_amount(float(number)),
        counted=counted,
        outline=_outline,
        path=path,
        placed=placed,
        shortened=style.shortened,
        width=text_width,
    )
    return environment


def _shown(value: object) -> object:
    if isinstance(value, float):
        return round(value, 2)
    is_plain_text = isinstance(value, str) and not isinstance(value, Markup)
    return style.visible(str(value)) if is_plain_text else value


def path(line: Line) -> str:
    return "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in line.corners)


def placed(arrow: tuple[float, float, float]) -> str:
    return "translate({:.2f} {:.2f}) rotate({:.0f})".format(*arrow)


def _outline(shape: tuple[Point, ...], size: float) -> str:
    return " ".join(f"{x * size:.1f},{-y * size:.1f}" for x, y in shape)
