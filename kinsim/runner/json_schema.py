"""One JSON Schema for the cases of every registered solver, for editors."""

from typing import Any

from pydantic.json_schema import models_json_schema

from kinsim.case.laws import LAWS
from kinsim.runner.registry import entries, find_solver


def case_json_schema() -> dict[str, Any]:
    schemas = {name: find_solver(name).schema for name in entries()}
    references, shared = models_json_schema([(s, "validation") for s in set(schemas.values())])
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "kinsim case",
        "type": "object",
        "required": ["solver"],
        "properties": {"solver": {"enum": list(schemas)}, "parameters": _parameters()},
        # Taplo, which most editors use, completes through `anyOf` but not `if` and `then`.
        "anyOf": [
            _for_solver(name, references[schema, "validation"], shared["$defs"])
            for name, schema in schemas.items()
        ],
        "$defs": dict(sorted(shared["$defs"].items())),
    }


def _for_solver(name: str, reference: dict[str, str], tables: dict[str, Any]) -> dict[str, Any]:
    """The case's table is spelt out, since Taplo ignores whatever stands beside a `$ref`."""
    table = tables[reference["$ref"].rpartition("/")[2]]
    return table | {"title": name, "properties": table["properties"] | {"solver": {"const": name}}}


def _parameters() -> dict[str, Any]:
    number = {"type": ["number", "string"]}
    laws = {
        kind: {
            "description": " or ".join(f"[{', '.join(law.arguments())}]" for law in forms.values()),
            "type": "array",
            "items": number,
            "anyOf": [{"minItems": count, "maxItems": count} for count in forms],
        }
        for kind, forms in LAWS.items()
    }
    law = {"type": "object", "properties": laws, "additionalProperties": False, "maxProperties": 1}
    return {"type": "object", "additionalProperties": {"anyOf": [number, law]}}
