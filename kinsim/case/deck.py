"""A deck: a case as its author wrote it, from which validated cases are made."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from kinsim.case.bundled import locate
from kinsim.case.control_characters import refuse_control_characters
from kinsim.case.expression import Formula
from kinsim.case.overrides import with_overrides
from kinsim.case.parameters import Scope, resolve
from kinsim.case.reading import Document, plain, read_with_notices
from kinsim.case.syntax import canonical_name
from kinsim.case.tables import Case
from kinsim.case.validation import leaves, validate
from kinsim.case.values import Table
from kinsim.errors import CaseError, naming, suggestion

CaseSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Deck:
    document: Document
    path: Path | None = None
    added_parameters: frozenset[str] = frozenset()  # by overrides, and so perhaps misspelt
    notices: tuple[str, ...] = ()  # about how the file was read

    @classmethod
    def open(cls, source: CaseSource, overrides: Mapping[str, Any] | None = None) -> "Deck":
        if isinstance(source, Mapping):
            return cls(plain(source)).with_overrides(overrides or {}).printable()
        path, choice = locate(Path(source))
        with naming(str(path) if choice else os.fspath(source)):
            document, notices = read_with_notices(path)
            deck = cls(document, path, notices=choice + notices)
            return deck.with_overrides(overrides or {}).printable()

    @property
    def name(self) -> str:
        return self.path.stem if self.path else "case"

    @property
    def source(self) -> str:
        return str(self.path or "")

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Deck":
        document = with_overrides(self.document, overrides)
        added = _parameter_names(document) - _parameter_names(self.document)
        return replace(self, document=document, added_parameters=self.added_parameters | added)

    def anchored(self) -> "Deck":
        """For a worker, which may have another working folder."""
        return replace(self, path=self.path.absolute() if self.path else None)

    def printable(self) -> "Deck":
        """Checked on input alone, so that a stored case with such text can still be read."""
        refuse_control_characters(self.document)
        return self

    def scope(self, sample: Mapping[str, float] | None = None) -> Scope:
        folder = self.path.parent if self.path else Path()
        return resolve(self.document.get("parameters"), folder, sample)

    def validate(self, schema: type[Case], sample: Mapping[str, float] | None = None) -> Case:
        """The case with its laws at `sample`, or else at their means."""
        scope = self.scope(sample)
        case = validate(schema, self.document, scope)
        expected = (value for _, value in leaves(case.expect))
        used = scope.used.union(*(getattr(value, "names", ()) for value in expected))
        known = scope.values.keys() - self.added_parameters
        if unused := sorted(self.added_parameters - used):
            raise CaseError(
                *(
                    f"parameters.{name}: the case neither has nor uses this parameter; "
                    + suggestion(name, sorted(known))
                    for name in unused
                )
            )
        return case

    def resolved(self, case: Case) -> Document:
        """The document with every default filled in. Expressions and laws stay as written."""
        document: Document = _filled(case, self.document)
        return {name: value for name, value in document.items() if value != {}}


def _parameter_names(document: Document) -> set[str]:
    table = document.get("parameters")
    return set(map(canonical_name, table)) if isinstance(table, dict) else set()


def _filled(value: Any, written: Any) -> Any:
    """Walk a validated value beside what was written for it, which is None for a default."""
    if isinstance(value, Table):
        given, omitted = written if isinstance(written, dict) else {}, value.inapplicable_keys()
        return {
            name: _filled(item, given.get(name, None if field.is_required() else field.default))
            for name, field in type(value).model_fields.items()
            if name not in omitted and (item := getattr(value, name)) is not None
        }
    if isinstance(value, dict) and isinstance(written, dict):
        return {name: _filled(item, written.get(name)) for name, item in value.items()}
    if isinstance(value, list | tuple):
        is_parallel = isinstance(written, list) and len(written) == len(value)
        pairs = zip(value, written if is_parallel else [None] * len(value), strict=True)
        return [_filled(item, given) for item, given in pairs]
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, str | bool) or (isinstance(value, int) and not isinstance(written, str)):
        return value
    if written is None:
        return value.expression.text if isinstance(value, Formula) else value
    return written
