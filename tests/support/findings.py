"""Writes docs/findings.md from the findings that the code defines: `make docs`."""

from importlib import import_module

from gustflow.core.findings import GRADES, FindingType
from gustflow.core.options import flag, respell
from support.environment import ROOT

PAGE = ROOT / "docs" / "findings.md"
#: Each heading, and the folders whose findings stand under it.
GROUPS = {
    "Wind": ("assessment/wind", "analysis/wind"),
    "Rig": ("assessment/rig", "analysis/rig"),
    "River": ("assessment/river", "analysis/river"),
    "Economics": ("assessment/project",),
    "Village study": ("assessment/study",),
    "Any file or log": ("assessment", "analysis", "core", "datafiles", "storage", "uplink"),
}
_HEAD = """\
# Findings and the grade

<!-- Written by `make docs`. Edit the findings in the code, not this page. -->

Every assessment checks its data before it words the answer. A *finding* is one thing that a check
found. It has a name that never changes, a severity, a text and a remedy, which says what to measure
or supply. The worst severity decides the *grade*, and the grade decides how much the headline may
claim.

| Worst severity | Grade | What the headline does |
|---|---|---|
| None, or `note` | `sound` | It gives the answer. |
| `caution` | `indicative` | It gives the answer together with the main reason for doubt. |
| `blocker` | `insufficient` | It says what was measured, and what is needed for an answer. |

A result that is built on another, such as economics on a wind yield, carries that one's findings
too. When a finding is made several times, the worst is shown with a `count`. Findings that say the
same thing under different names, such as `unit_assumed` and `table_unit_assumed`, are shown as one,
but the JSON keeps each name. Its `warnings` and `--details` list them all. The tables give each
finding's usual severity. Where the size of the effect is known, that size may raise or lower it.
"""


def finding_types():
    """Return each finding that the product defines, under the heading of its folder."""
    groups, seen = {heading: [] for heading in GROUPS}, set()
    for heading, folders in GROUPS.items():
        for path in sorted(path for folder in folders for path in (ROOT / folder).rglob("*.py")):
            if (source := path.read_text("utf-8")).count("FindingType(") and path not in seen:
                seen.add(path)
                module = import_module(".".join(["gustflow", *path.relative_to(ROOT).parts])[:-3])
                groups[heading] += [
                    value
                    for name, value in vars(module).items()
                    if isinstance(value, FindingType) and f"\n{name} = " in source
                ]
    return groups


def _sentence(text):
    text = respell(text, lambda keyword, value: f"`{flag(keyword, value)}`").replace("|", "\\|")
    return f"{text[0].upper()}{text[1:].removesuffix('.')}{'' if text.endswith('?') else '.'}"


def page():
    parts = [_HEAD]
    for heading, types in finding_types().items():
        types.sort(key=lambda kind: (list(GRADES).index(kind.severity), kind.name))
        rows = [f"| `{kind.name}` | {kind.severity} | {_sentence(kind.reason)} |" for kind in types]
        head = [f"## {heading}\n", "| Name | Severity | Meaning |", "|---|---|---|"]
        parts += ["\n".join([*head, *rows, ""])] * bool(rows)
    return "\n".join(parts)
