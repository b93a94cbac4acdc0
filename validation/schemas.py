"""The Arrow and pandera schemas of the tables, and their enforcement."""

import sys
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import TrimestraError
from .tables import Column, TableSpec

_ARROW = {
    "text": pa.dictionary(pa.int32(), pa.string()),
    "number": pa.float64(),
    "integer": pa.int64(),
    "truth": pa.bool_(),
    "date": pa.date32(),
    "vector": pa.list_(pa.float64()),
}


@cache
def arrow_schema(spec: TableSpec) -> pa.Schema:
    return pa.schema([(column.name, _ARROW[column.kind]) for column in spec.columns])


def with_all_columns(spec: TableSpec, table: pa.Table) -> pa.Table:
    """A stored table, with nulls in the columns that it was written without."""
    for column in arrow_schema(spec):
        if column.name not in table.column_names:
            table = table.append_column(column, pa.nulls(table.num_rows, column.type))
    return table.select(arrow_schema(spec).names)


def enforce(spec: TableSpec, table: pa.Table) -> None:
    """Refuse a table that breaks its schema, with every failure at once."""
    table = table.cast(arrow_schema(spec))
    if not table.num_rows:
        return
    from pandera.errors import SchemaErrors

    frame = table.to_pandas(types_mapper=_keep_arrow, split_blocks=True, use_threads=False)
    try:
        _pandera_schema(spec).validate(frame, lazy=True, inplace=True)
    except SchemaErrors as errors:
        cases = errors.failure_cases.drop_duplicates(["column", "check"])
        raise TrimestraError(
            *(_describe(spec, frame, case) for case in cases.to_dict("records"))
        ) from None


def _keep_arrow(kind: pa.DataType) -> pd.ArrowDtype | None:
    """Converting a large table would copy it."""
    converted = pa.types.is_dictionary(kind) or pa.types.is_integer(kind)
    return None if converted else pd.ArrowDtype(kind)


@cache
def _pandera_schema(spec: TableSpec) -> Any:
    """Arrow already vouches for the types of the columns."""
    import pandera.pandas as pandera

    columns = {
        column.name: pandera.Column(None, _checks(column, pandera.Check), nullable=column.optional)
        for column in spec.columns
    }
    rising = pandera.Check(partial(_periods_rise, spec), name="periods_rise", ignore_na=False)
    whole = [rising] if spec.is_dated else []
    return pandera.DataFrameSchema(columns, whole, strict=True, ordered=True, name=spec.name)


def _checks(column: Column, check: Any) -> list[Any]:
    checks = []
    if column.kind == "number":
        in_range = partial(_in_range, column)
        checks.append(check(in_range, name="finite_and_in_range", ignore_na=False))
    elif column.least is not None:
        checks.append(check.ge(column.least))
    if column.choices:
        checks.append(check.isin(column.choices))
    return checks


def _in_range(column: Column, values: "pd.Series[float]") -> Any:
    """True, or else a verdict on each value. pandera sees a null here, but no NaN."""
    numbers = pa.array(values)
    low = -sys.float_info.max if column.least is None else column.least
    high = sys.float_info.max if column.most is None else column.most
    wrong = pc.or_(pc.less(numbers, low), pc.greater(numbers, high))
    if not column.optional:
        wrong = pc.or_(wrong, pc.is_nan(numbers))
    if not pc.any(wrong).as_py():
        return True
    return pd.Series(~wrong.fill_null(False).to_numpy(zero_copy_only=False), values.index)


def _periods_rise(spec: TableSpec, frame: pd.DataFrame) -> bool:
    """Each series' rows stand together and in order, so no period is there twice."""
    codes = [frame[key].cat.codes.to_numpy() for key in spec.keys]
    days = pa.array(frame["period"]).cast(pa.int32()).fill_null(0).to_numpy()
    starts = np.ones(len(frame), dtype=bool)
    starts[1:] = np.logical_or.reduce([code[1:] != code[:-1] for code in codes])
    keys = np.column_stack([code[starts] for code in codes])
    rising = (starts[1:] | (days[1:] > days[:-1])).all()
    return bool(rising) and len(np.unique(keys, axis=0)) == len(keys)


def _describe(spec: TableSpec, frame: pd.DataFrame, case: dict[Any, Any]) -> str:
    place = f"The table {spec.name}"
    if pd.notna(case["index"]):
        row = frame.iloc[int(case["index"])]
        place += "".join(
            f", {key} {row[key]}" for key in (*spec.keys, "period") if pd.notna(row.get(key))
        )
    return (
        f"{place}: {case['column']} fails the check {case['check']} ({case['failure_case']}). "
        "No run was stored. Check that series for extreme values; if it has none, this is a "
        "fault in Trimestra."
    )
