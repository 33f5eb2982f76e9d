"""The catalogue is whole and current, and the language is chosen as the manual says."""

import ast
import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from helpers import COMMAND, LOG, ROOT, siteamp, write

from siteamp_geo import InputError, language, tools, use_language
from siteamp_geo.locale import update
from siteamp_geo.runtime.parallel import run_chunks
from siteamp_geo.tools import catalogue

pytestmark = pytest.mark.usefixtures("here")
SOURCES = [
    path for folder in ("siteamp_geo", "qgis_plugin") for path in sorted((ROOT / folder).rglob("*.py"))
]
PROSE = re.compile(r"\b[A-Za-z][a-z]+,? [a-z]+,? [a-z]{2,}\b")
JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
ENTRIES = {entry.id: entry for entry in language.catalogue() if entry.id}


def test_no_entry_is_missing_or_stale():
    wanted = set(update.messages())
    assert wanted - set(ENTRIES) == set(), "run python -m siteamp_geo.locale.update, and translate"
    assert set(ENTRIES) - wanted == set(), "run python -m siteamp_geo.locale.update"
    assert [key for key, entry in ENTRIES.items() if entry.fuzzy or not "".join(entry.string)] == []


def test_translations_keep_their_placeholders_and_options():
    faults = []
    for entry in ENTRIES.values():
        english, text = (entry.id[1], entry.string[0]) if entry.pluralizable else (entry.id, entry.string)
        if update.placeholders(english) != update.placeholders(text):
            faults.append(("placeholders", english))
        elif update.placeholders(english) and not all(
            part in text for part in re.findall(r"--[a-z][a-z0-9-]+", english)
        ):
            faults.append(("options", english))
        elif (start := re.match(r"\{\w+\}: ", english)) and not text.startswith(start[0]):
            faults.append(("messages are grouped by the file's name at their start", english))
        elif PROSE.search(english) and not JAPANESE.search(text):
            faults.append(("still English", english))
    assert faults == []


def unmarked(path):
    """Literals that read as English prose, but reach no catalogue. `# as is` excuses a line that is data."""
    text = path.read_text(encoding="utf-8")
    tree, lines, excused = ast.parse(text), text.splitlines(), set()
    for node in ast.walk(tree):
        name = getattr(getattr(node, "func", None), "id", "")
        if isinstance(node, ast.Expr):
            excused.add(node.value)  # a docstring
        elif name in (*update.KEYWORDS, "trn"):
            excused.update(node.args[:2])
        elif (
            isinstance(node, ast.stmt)
            and not hasattr(node, "body")
            and "# as is" in lines[node.lineno - 1] + lines[node.end_lineno - 1]
        ):
            excused.update(ast.walk(node))
    for node in ast.walk(tree):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in excused
        if is_text and PROSE.search(node.value) and "# as is" not in lines[node.end_lineno - 1]:
            yield f"{path.relative_to(ROOT)}:{node.lineno}: {node.value[:60]}"


def test_no_message_bypasses_the_catalogue():
    assert [fault for path in SOURCES for fault in unmarked(path)] == []


def misfilled(path):
    """Calls whose values are not the message's placeholders, or that translate before a language is chosen."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    bodies = [
        node.body if isinstance(node.body, list) else [node.body]
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
    ]
    deferred = {inner for body in bodies for node in body for inner in ast.walk(node)}
    for node in ast.walk(tree):
        if (name := getattr(getattr(node, "func", None), "id", "")) not in ("tr", "trn"):
            continue
        message, given = node.args[name == "trn"], {keyword.arg for keyword in node.keywords}
        if node not in deferred or isinstance(message, ast.JoinedStr):
            yield f"{path.relative_to(ROOT)}:{node.lineno}: translated on import, or after formatting"
        elif isinstance(message, ast.Constant) and None not in given:
            needed = {field for field, _ in update.placeholders(message.value)}
            if needed - ({"count"} if name == "trn" else set()) != given:
                yield f"{path.relative_to(ROOT)}:{node.lineno}: needs {needed}"


def test_every_message_gets_its_values():
    assert [fault for path in SOURCES for fault in misfilled(path)] == []


@pytest.mark.parametrize(
    ("option", "variables", "japanese"),
    [
        (["--language", "ja"], {"SITEAMP_LANGUAGE": "en"}, True),
        (["--language=en"], {"SITEAMP_LANGUAGE": "ja", "LANG": "ja_JP.UTF-8"}, False),
        ([], {"SITEAMP_LANGUAGE": "ja", "LANG": "en_US.UTF-8"}, True),
        ([], {"SITEAMP_LANGUAGE": "en", "LANG": "ja_JP.UTF-8"}, False),
        ([], {"LANG": "ja_JP.UTF-8"}, True),
        ([], {"LANG": "de_DE.UTF-8"}, False),
    ],
)
def test_the_option_then_the_variable_then_the_system(option, variables, japanese):
    clean = {key: value for key, value in os.environ.items() if not re.match("SITEAMP_LANG|LANG|LC_", key)}
    done = siteamp("--help", *option, env={**clean, **variables, "PYTHONUTF8": "1"})
    assert done.returncode == 0
    assert ("使い方" in done.stdout) == japanese


@pytest.mark.parametrize("arguments", ["mpa", "sites", "sites a.csv --vbs 3", "sites a.csv -o", "check a b"])
def test_a_wrong_command_line_is_explained_in_japanese(arguments):
    done = siteamp("--language", "ja", *arguments.split())
    assert done.returncode == 2
    assert done.stderr.startswith("エラー")
    assert not PROSE.search(done.stderr)


def test_all_help_is_japanese():
    with use_language("ja"):
        for tool in map(catalogue.load, catalogue.COMMANDS):
            assert JAPANESE.search(language.tr(tool.help))
            assert [p.name for p in tool.parameters if not JAPANESE.search(p.help)] == []


def test_a_cp932_console_takes_every_message():
    """Japanese text keeps to that code page; whatever else comes, such as a file's name, is escaped."""
    lost = {
        letter
        for entry in ENTRIES.values()
        for letter in "".join(entry.string)
        if not letter.encode("cp932", "ignore")
    }
    assert lost <= set("²")
    write("한😀.csv", LOG.replace("150", "x"))
    done = subprocess.run(
        [*COMMAND, "sites", "한😀.csv", "-o", "out.csv", "--language", "ja"],
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "cp932:strict", "PYTHONUTF8": "0"},
    )
    assert done.returncode == 2
    assert done.stderr.decode("cp932").startswith("エラー")


def test_files_are_the_same_in_both_languages():
    write("log.csv", LOG)
    for name in language.LANGUAGES:
        done = siteamp("sites", "log.csv", "-o", f"{name}.csv", "--language", name, "--progress", "json")
        assert {json.loads(line)["event"] for line in done.stderr.splitlines()} == {
            "progress",
            "note",
            "result",
        }
    assert Path("ja.csv").read_bytes() == Path("en.csv").read_bytes()


def test_python_and_its_threads_follow_use_language():
    with use_language("ja"):
        assert [answer for _, answer in run_chunks(lambda _: language.current(), [(0, 0)], 1, None)] == ["ja"]
        with pytest.raises(InputError, match=JAPANESE):
            tools.sites(["absent.csv"], output="out.csv")
    assert language.current() == "en"
