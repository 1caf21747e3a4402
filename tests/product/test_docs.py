"""The docs' examples run, their links lead somewhere, and they leave no key out."""

import importlib
import json
import pkgutil
import re
import shlex
import shutil
import sys

import pytest

from gustflow import config
from gustflow.config.toml import Section
from gustflow.storage.read import following
from support import findings, reference
from support.environment import ROOT
from support.logs import recording, write_station

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="([^"\n]+)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def read(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    return [
        block for block in BLOCK.findall(read(page)) if block[0] in ("sh", "python") or block[1]
    ]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda p: p.relative_to(ROOT).as_posix()
)
def test_examples(page, demo_folder, gustflow, tmp_path):
    shutil.copytree(demo_folder, tmp_path / "gustflow-demo")
    names = {}
    for language, title, text in examples(page):
        if title:
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                if (words := shlex.split(line, comments=True))[:1] != ["gustflow"]:
                    continue
                target = words[-1] if words[-2] == ">" else None
                result = gustflow(*words[1 : -2 if target else None])
                assert result.status == 0, f"{line}\n{result.err}"
                if target:
                    (tmp_path / target).write_text(result.out, encoding="utf-8")


def test_the_notebook_runs(demo_folder, tmp_path, monkeypatch):
    shutil.copytree(demo_folder, tmp_path / "gustflow-demo")
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in json.loads(read(ROOT / "docs" / "wind-assessment.ipynb"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert len(names["months"]) == 12 and (tmp_path / "site.html").exists()


def test_the_notebook_plots_a_running_logger(tmp_path, monkeypatch, mocker):
    monkeypatch.chdir(tmp_path)
    station, notebook = write_station(tmp_path), mocker.Mock(version_info=(9, 0))
    notebook.get_ipython.return_value = None
    mocker.patch.dict(sys.modules, {"IPython": notebook, "IPython.display": notebook})
    cell, names = json.loads(read(ROOT / "docs" / "wind-assessment.ipynb"))["cells"][-1], {}
    speeds = iter([4.0, 5.0, 6.0])
    with recording(station) as bench, pytest.raises(KeyboardInterrupt):

        def second(_):
            if (speed := next(speeds, None)) is None:
                raise KeyboardInterrupt
            bench.send("top.speed", speed)
            bench.tick()

        mocker.patch.object(following, "time", sleep=second, monotonic=lambda: 0)
        exec("".join(cell["source"]), names)
    assert notebook.display.call_count == 3
    assert list(names["axes"].lines[0].get_ydata()) == [4, 5, 6]


def test_every_command_that_is_shown_exists_with_its_flags():
    known = {
        name: {
            "--help",
            *(flag for parameter in command.params for flag in reference.flags(parameter)),
        }
        for name, command in reference.commands().items()
    }
    for page in PAGES:
        for name, rest in re.findall(r"(?:^|\$ |`)gustflow (\w[\w-]*)([^`|#\n]*)", _code_of(page)):
            assert name in known, f"{page.name}: {name}"
            assert set(re.findall(r" (--[\w-]+)", rest)) <= known[name], (
                f"{page.name}: {name}{rest}"
            )


def _code_of(page):
    blocks = [text for language, _, text in BLOCK.findall(read(page)) if language != "text"]
    return "\n".join([*blocks, *re.findall(r"`[^`\n]+`", BLOCK.sub("", read(page)))])


def test_links():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", read(page)):
            target = page.parent / path if path else page
            assert target.exists(), f"{page.name}: {path}"
            if anchor:
                headings = re.findall(r"^#+ (.+)", read(target), re.MULTILINE)
                slugs = {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}
                assert anchor in slugs, f"{page.name}: {path}#{anchor}"


def test_the_command_reference_is_current():
    assert read(reference.PAGE) == reference.page(), "run `make docs`"


def test_the_table_of_findings_is_current():
    assert read(findings.PAGE) == findings.page(), "run `make docs`"


def test_no_two_findings_share_a_name():
    names = [kind.name for types in findings.finding_types().values() for kind in types]
    assert len(names) == len(set(names)) > 0


def test_every_command_has_an_example_and_explains_its_flags():
    for name, command in reference.commands().items():
        assert f"Example: gustflow {name}" in command.help
        assert all(parameter.help for parameter in command.params), name


def test_every_key_of_a_users_file_is_documented():
    for module in pkgutil.iter_modules(config.__path__):
        importlib.import_module(f"gustflow.config.{module.name}")
    models = Section.__subclasses__()
    for model in models:
        models += model.__subclasses__()
    keys = {field.alias or name for model in models for name, field in model.model_fields.items()}
    assert keys - set(re.findall(r"\w+", "\n".join(map(_code_of, PAGES)))) == set()
