"""Results as JSON, and back."""

from typing import Any

import msgspec

from ..contract.errors import InputError
from ..contract.report import Collection, Report
from ..contract.study import Study

Result = Report | Collection | Study
KINDS: dict[str, type[Result]] = {"checks": Report, "reports": Collection, "sections": Study}
FORMAT = 1


def to_json(value: Any) -> str:
    # A check may leave a NumPy number in a figure.
    encoded = msgspec.json.encode(value, enc_hook=lambda number: number.item())
    return msgspec.json.format(encoded).decode() + "\n"


def from_json(text: str) -> Result:
    try:
        fields = msgspec.json.decode(text, type=dict[str, Any])
        if fields.get("format") != FORMAT:
            raise InputError(
                f"Its format is {fields.get('format')!r}, and this version reads {FORMAT}."
            )
        kind = next((kind for key, kind in KINDS.items() if key in fields), Report)
        return msgspec.convert(fields, kind)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"It is not a report: {error}.") from None


def schema(kind: type) -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **msgspec.json.schema(kind)}
