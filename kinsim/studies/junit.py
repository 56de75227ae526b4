"""Verifications as JUnit XML, which CI servers display: one test a case."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from kinsim.errors import CaseError
from kinsim.results.atomic import replacing
from kinsim.studies.verify import Verification

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_junit(outcomes: Sequence[Verification], path: Path) -> None:
    errors = sum(outcome.error is not None for outcome in outcomes)
    counts = {
        "tests": str(len(outcomes)),
        "errors": str(errors),
        "failures": str(sum(not outcome.passed for outcome in outcomes) - errors),
        "time": f"{sum(outcome.seconds for outcome in outcomes):.3f}",
    }
    root = ElementTree.Element("testsuites", counts)
    ElementTree.SubElement(root, "testsuite", counts, name="kinsim verify").extend(
        map(_test_case, outcomes)
    )
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, "unicode"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_text(f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n', "utf-8")
    except OSError as error:
        fix = "choose another place with --junit"
        raise CaseError(f"cannot be written ({error.strerror}); {fix}", source=str(path)) from None


def _test_case(outcome: Verification) -> ElementTree.Element:
    case = ElementTree.Element(
        "testcase", classname="kinsim", name=str(outcome.path), time=f"{outcome.seconds:.3f}"
    )
    lines = {
        f"{v.name} is {'missing' if v.value is None else v.value}; expected {v.expected}": v.passed
        for v in outcome.verdicts
    }
    if not outcome.passed:
        failed = (line for line, passed in lines.items() if not passed)
        message = str(outcome.error or "\n".join(failed))
        kind = "error" if outcome.error else "failure"
        ElementTree.SubElement(case, kind, message=message).text = message
    ElementTree.SubElement(case, "system-out").text = "\n".join(lines)
    return case
