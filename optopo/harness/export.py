"""A comparison to and from JSON, and as sheets for CSV and data frames."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any, TypeVar

from optopo.errors import InputError, located
from optopo.harness.finished_runs import VERSION
from optopo.harness.points import MEASURES, points
from optopo.harness.results import Comparison, Reference, ReferenceKind, Row
from optopo.support.frames import Sheet
from optopo.support.validation import amount, array, count, finite, identifier

FORMAT = "optopo-comparison"

_COLUMNS = (
    *("instance", "method", "seed", "status", "throughput", "offered", "share"),
    *("reference", "reference_kind", "reference_source", "gap", "seconds", "cut_short", "error"),
    *("gap_at_least", "nodes", "links", "demands"),
)
_COUNTS = ("method", "networks", "proven", "runs", "failed", "cut_short")
_T = TypeVar("_T")


def comparison_to_dict(comparison: Comparison) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "rows": _rows(comparison),
        "summary": [
            asdict(summary) | {"gap_range": summary.gap_range and list(summary.gap_range)}
            for summary in comparison.summary
        ],
        "differences": [asdict(difference) for difference in comparison.differences],
        "references": [asdict(reference) for reference in comparison.references],
        "warnings": list(comparison.warnings),
    }


def runs_sheet(comparison: Comparison) -> Sheet:
    """A varied parameter gets a column, unless it is a size that has one."""
    headings = {name: name for name in comparison.parameters}
    for name in headings.keys() & _COLUMNS:
        if any(row.parameters.get(name) != getattr(row, name) for row in comparison.rows):
            headings[name] = f"{name}_parameter"
    records = [
        row | {headings[name]: value for name, value in row["parameters"].items()}
        for row in _rows(comparison)
    ]
    return Sheet(list(dict.fromkeys([*_COLUMNS, *headings.values()])), records)


def summary_sheet(comparison: Comparison) -> Sheet:
    records = []
    for point in points(comparison):
        record = {**point.parameters, **{name: getattr(point, name) for name in _COUNTS}}
        for name, estimate in point.means.items():
            record |= {name: estimate.mean, f"{name}_half_width": estimate.half_width}
        records.append(record)
    means = (name + suffix for name in MEASURES for suffix in ("", "_half_width"))
    return Sheet([*comparison.parameters, *_COUNTS, *means], records)


SHEETS = {"summary": summary_sheet, "runs": runs_sheet}


def comparison_from_dict(document: Mapping[str, Any]) -> Comparison:
    """Summaries, differences and gaps are worked out again, not read."""
    rows = _each(document, "rows", _row)
    references = _each(document, "references", _reference)
    if unknown := {row.instance for row in rows} - {r.instance for r in references}:
        raise InputError(f"instance {min(unknown)!r} has rows but no reference")
    warnings = tuple(map(str, array(document.get("warnings", []), "warnings")))
    # Where a folder records no best plan, its own runs are the best that is known.
    best = {r.instance: r.value if r.kind == "optimum" else r.best for r in references}
    for row in rows:
        best[row.instance] = max(best[row.instance], row.throughput or 0)
    best = {r.instance: min(best[r.instance], r.value) for r in references}
    return Comparison(
        rows=tuple(replace(row, best=best[row.instance]) for row in rows),
        references=tuple(replace(r, best=best[r.instance]) for r in references),
        warnings=warnings,
    )


def _rows(comparison: Comparison) -> list[dict[str, Any]]:
    sources = {reference.instance: reference.source for reference in comparison.references}
    return [
        {
            name: sources[row.instance] if name == "reference_source" else getattr(row, name)
            for name in _COLUMNS
        }
        | {"parameters": dict(row.parameters)}
        for row in comparison.rows
    ]


def _each(
    document: Mapping[str, Any], key: str, make: Callable[[dict[str, Any]], _T]
) -> tuple[_T, ...]:
    made = []
    for position, entry in enumerate(array(document.get(key), key)):
        with located(f"{key}[{position}]"):
            if not isinstance(entry, dict):
                raise InputError("expected an object")
            made.append(make(entry))
    return tuple(made)


def _row(entry: dict[str, Any]) -> Row:
    failed = entry.get("error") is not None
    counts: dict[str, Any] = {
        key: count(entry[key], key)
        for key in ("seed", "nodes", "links", "demands")
        if entry.get(key) is not None
    }
    return Row(
        instance=identifier(entry.get("instance"), "instance"),
        method=identifier(entry.get("method"), "method"),
        **counts,
        parameters=_parameters(entry.get("parameters") or {}),
        throughput=None if failed else amount(entry.get("throughput"), "throughput"),
        offered=amount(entry.get("offered"), "offered"),
        seconds=None if failed else amount(entry.get("seconds"), "seconds"),
        reference=amount(entry.get("reference"), "reference"),
        reference_kind=_kind(entry.get("reference_kind")),
        cut_short=entry.get("cut_short") is True,
        error=identifier(entry["error"], "error") if failed else None,
    )


def _parameters(given: object) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("parameters must be an object")
    return {
        name: value if value is None or isinstance(value, str | bool) else finite(value, name)
        for name, value in given.items()
    }


def _reference(entry: dict[str, Any]) -> Reference:
    return Reference(
        instance=identifier(entry.get("instance"), "instance"),
        value=amount(entry.get("value"), "value"),
        kind=_kind(entry.get("kind")),
        source=identifier(entry.get("source"), "source"),
        best=amount(entry.get("best", 0), "best"),
    )


def _kind(value: object) -> ReferenceKind:
    if value not in ("optimum", "upper_bound"):
        raise InputError(f"a reference is an 'optimum' or an 'upper_bound', not {value!r}")
    return "optimum" if value == "optimum" else "upper_bound"
