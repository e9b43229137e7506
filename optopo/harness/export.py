"""A comparison to and from JSON, and as CSV."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, TypeVar

from optopo.errors import InputError, located
from optopo.formats.text.safe_csv import csv_text
from optopo.harness.finished_runs import VERSION
from optopo.harness.results import Comparison, Reference, ReferenceKind, Row
from optopo.support.validation import amount, array, count, identifier

FORMAT = "optopo-comparison"

_COLUMNS = (
    *("instance", "method", "seed", "status", "throughput", "offered", "share"),
    *("reference", "reference_kind", "reference_source", "gap", "seconds", "cut_short", "error"),
)
_T = TypeVar("_T")


def comparison_to_dict(comparison: Comparison) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "rows": _rows(comparison),
        "summary": [asdict(summary) for summary in comparison.summary],
        "differences": [asdict(difference) for difference in comparison.differences],
        "references": [asdict(reference) for reference in comparison.references],
        "warnings": list(comparison.warnings),
    }


def csv_table(comparison: Comparison) -> str:
    return csv_text(_COLUMNS, (row.values() for row in _rows(comparison)))


def comparison_from_dict(document: Mapping[str, Any]) -> Comparison:
    """Summaries, differences and gaps are worked out again, not read."""
    rows = _each(document, "rows", _row)
    references = _each(document, "references", _reference)
    if unknown := {row.instance for row in rows} - {r.instance for r in references}:
        raise InputError(f"instance {min(unknown)!r} has rows but no reference")
    warnings = tuple(map(str, array(document.get("warnings", []), "warnings")))
    return Comparison(rows=rows, references=references, warnings=warnings)


def _rows(comparison: Comparison) -> list[dict[str, Any]]:
    sources = {reference.instance: reference.source for reference in comparison.references}
    return [
        {
            name: sources[row.instance] if name == "reference_source" else getattr(row, name)
            for name in _COLUMNS
        }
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
    return Row(
        instance=identifier(entry.get("instance"), "instance"),
        method=identifier(entry.get("method"), "method"),
        seed=None if entry.get("seed") is None else count(entry["seed"], "seed"),
        throughput=None if failed else amount(entry.get("throughput"), "throughput"),
        offered=amount(entry.get("offered"), "offered"),
        seconds=None if failed else amount(entry.get("seconds"), "seconds"),
        reference=amount(entry.get("reference"), "reference"),
        reference_kind=_kind(entry.get("reference_kind")),
        cut_short=entry.get("cut_short") is True,
        error=identifier(entry["error"], "error") if failed else None,
    )


def _reference(entry: dict[str, Any]) -> Reference:
    return Reference(
        instance=identifier(entry.get("instance"), "instance"),
        value=amount(entry.get("value"), "value"),
        kind=_kind(entry.get("kind")),
        source=identifier(entry.get("source"), "source"),
    )


def _kind(value: object) -> ReferenceKind:
    if value not in ("optimum", "upper_bound"):
        raise InputError(f"a reference is an 'optimum' or an 'upper_bound', not {value!r}")
    return "optimum" if value == "optimum" else "upper_bound"
