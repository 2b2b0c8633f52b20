"""SQL for `attributes`, the JSON object that holds a row's columns that have no field."""

import json
from collections.abc import Iterable, Mapping

from warehouse.engine.portable import json_pointer
from warehouse.engine.quoting import text_literal


def unpacked(column: str, headers: Iterable[str]) -> dict[str, str]:
    """SQL for the text under each of `headers` in the JSON `column`."""
    values = {}
    for header in headers:
        values[header] = f"json_extract_string({column}, {text_literal(json_pointer(header))})"
    return values


def packed(values: Mapping[str, str]) -> str:
    """SQL for the JSON object of `values`, which gives SQL by header. It is NULL if all are blank.

    The keys are in order and blanks are left out, so that equal attributes are equal text.
    """
    if not values:
        return "NULL::VARCHAR"
    members = []
    for header in sorted(values):
        key = text_literal(json.dumps(header, ensure_ascii=False) + ":")
        members.append(f"{key} || to_json({values[header]})::VARCHAR")
    return f"'{{' || nullif(concat_ws(',', {', '.join(members)}), '') || '}}'"
