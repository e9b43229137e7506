"""optopo sweep: a comparison at each point of a grid."""

import inspect
from collections.abc import Iterator, Mapping
from copy import copy
from typing import Annotated, Any, get_args

import typer

from optopo.cli import generate
from optopo.cli.compare import Campaign, with_campaign
from optopo.cli.options import GENERATING, flags_of, importing, with_flags
from optopo.errors import InputError
from optopo.model import Instance
from optopo.support.console import tell

_WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("none", "unlimited"), None),
}


def _parameter_flags() -> Iterator[inspect.Parameter]:
    """The flags of generate and the import options, as text. Some have a meaning in each."""
    made = {
        f.name: f for f in flags_of(generate.command) if f.name not in ("output", "seed", "name")
    }
    made["range"] = made.pop("radius").replace(name="range")
    read = {flag.name: flag for flag in importing.FLAGS}
    for name, flag in (made | read).items():
        kind, option = get_args(flag.annotation)
        option = copy(option)
        if name == "demands":
            option.metavar = "FILE|N"
            option.help += " For generated networks, their number."
        elif name not in read:
            option.rich_help_panel = GENERATING
            option.help += "" if flag.default in (None, False) else f" Default: {flag.default}."
        hint = kind if kind in (bool, list[str] | None) else str | None
        annotation = Annotated[hint, option]  # type: ignore[valid-type]
        yield flag.replace(annotation=annotation, default=False if kind is bool else None)


def _fixed(**flags: str | list[str] | bool | None) -> dict[str, Any]:
    return {name: _value(v) if isinstance(v, str) else v for name, v in flags.items() if v}


@with_flags("fixed", list(_parameter_flags()), _fixed)
@with_campaign
def command(
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="NAME=A,B,C",
            help="A parameter and its values, once or twice: an import option such as "
            "budget, an option of the generator or of the methods, load, or a plug-in's own.",
        ),
    ],
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[INSTANCE|FOLDER|SUITE]...", help="Default: generated networks."),
    ] = None,
    networks: Annotated[
        int | None,
        typer.Option(metavar="N", help="Networks to generate at each point. Default: 10."),
    ] = None,
    load: Annotated[
        float | None, typer.Option(metavar="X", help="A factor on all demands.")
    ] = None,
    *,
    campaign: Campaign,
    fixed: dict[str, Any],
) -> None:
    """Compare methods while one or two parameters vary, or see what each budget buys."""
    from optopo.harness.cases import grid_cases

    told: set[str] = set()

    def tell_once(line: str) -> None:
        """A network's summary at the first point, and each warning."""
        subject = line if line.startswith("warning") else line.partition(": ")[0]
        if subject not in told:
            told.add(subject)
            tell(line)

    def read(imports: Mapping[str, Any]) -> list[Instance]:
        return importing.ImportOptions(dict(imports), tell_once).read_all(sources or ())

    fixed |= {} if load is None else {"load": load}
    grid = (_axes(vary), fixed, read if sources else None, networks)
    campaign.run(grid_cases(*grid, campaign.loaded, campaign.settings))


def _axes(vary: list[str]) -> dict[str, list[Any]]:
    axes = {}
    for text in vary:
        name, _, values = (part.strip() for part in text.partition("="))
        if not name or not values:
            raise InputError(
                f"--vary takes a name and its values, as in nodes=8,10,12, not {text!r}"
            )
        if name in axes:
            raise InputError(f"{name} is varied twice: list all its values in one --vary")
        axes[name] = [_value(value.strip()) for value in values.split(",") if value.strip()]
        if name == "budget":
            _refuse_split_sums(values)
    return axes


def _refuse_split_sums(values: str) -> None:
    """Commas separate the values, so $2,600 would be two budgets."""
    from optopo.formats.text.money import currencies_in

    sums = (value for value in values.split(",") if any(map(str.isdigit, value)))
    if len({bool(currencies_in(value)) for value in sums}) > 1:
        raise InputError(
            f"--vary budget={values} is ambiguous: write each sum with no comma inside it, and "
            "give all or none a currency, as in 'budget=$2600,$5000'"
        )


def _value(text: str) -> Any:
    """A number, a LOW:HIGH pair, one of `_WORDS`, or else the text."""
    try:
        low, high = generate.span(text, "")
    except InputError:
        return _WORDS.get(text.lower(), text)
    return (low, high) if ":" in text else low
