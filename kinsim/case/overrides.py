"""Change a document by dotted keys, as `--set KEY=VALUE` does."""

from collections.abc import Iterable, Mapping
from typing import Any

import tomli

from kinsim.case.expression import kind_of
from kinsim.case.reading import MAX_NESTING, Document, plain
from kinsim.case.syntax import canonical_name
from kinsim.errors import CaseError


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise CaseError(f"--set {setting}: there is no value; write KEY=VALUE, as time.end=30")
        # A repeated key moves to the end, since later overrides apply on top of earlier ones.
        overrides.pop(key.strip(), None)
        overrides[key.strip()] = parse_value(text)
    return overrides


def parse_value(text: str) -> Any:
    """A TOML value, or else the bare text."""
    try:
        table = tomli.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text.strip()
    return table["value"] if len(table) == 1 else text.strip()


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Tables merge key by key, but a parameter's law replaces the old one whole."""
    overrides: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict) and value and not (prefix + name).startswith("parameters."):
            overrides |= dotted(value, f"{prefix}{name}.")
        else:
            overrides[prefix + name] = value
    return overrides


def with_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    changed: Document = plain(document)
    for key, value in overrides.items():
        parts = [part.strip().strip('"') for part in key.split(".")]
        if not all(parts) or len(parts) > MAX_NESTING:
            raise CaseError(f"'{key[:80]}' is not a dotted key; write one such as time.end")
        container: Any = changed
        for depth in range(len(parts) - 1):
            container = container[_slot(container, parts, depth)]
        container[_slot(container, parts, len(parts) - 1)] = plain(value, f".{key}")
    return changed


def _slot(container: Any, parts: list[str], depth: int) -> str | int:
    """Where `parts[depth]` is in `container`. A new name, or the next index, gets a new table."""
    part, key, parent = parts[depth], ".".join(parts), ".".join(parts[:depth])
    if isinstance(container, dict):
        alike = (name for name in container if canonical_name(name) == canonical_name(part))
        name = next(alike, part)
        container.setdefault(name, {})
        return name
    if not isinstance(container, list):
        raise CaseError(f"{key}: {parent} is {kind_of(container)}, not a table; set {parent}")
    if part not in map(str, range(len(container) + 1)):
        raise CaseError(
            f"{key}: {parent} is a list of {len(container)}; "
            f"index it from 0, as {'.'.join([parent, '0', *parts[depth + part.isdigit() :]])}"
        )
    if int(part) == len(container):
        container.append({})
    return int(part)
