"""The examples, and every example in the README and the docs, run as written and print what they show."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import arrays
import arrays.studies
import systolic
import viz
from systolic.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|console|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)
# These install packages, need another machine, or take many minutes. The systolic or make in them must still parse.
ONLY_PARSED = re.compile(r"^(pip|sudo|ssh|make) |--scheduler|--synthesize|^python benchmarks/")
# A block that begins so is a file, which later commands of the page read.
FILE_NAME = re.compile(r"# (\w+\.py)\n")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(script))
    assert capsys.readouterr().out


def commands_in(language, block):
    """Each command of a block, with the lines of output that the page shows for it."""
    lines = block.replace("\\\n", "").splitlines()
    if language == "sh":
        return [(line, []) for line in lines if line.strip() and not line.startswith("#")]
    commands = []
    for line in lines:
        if line.startswith("$ "):
            commands.append((line[2:], []))
        elif line.strip():
            commands[-1][1].append(line)
    return commands


def parse(words):
    """Check a command's options, or its target or script, without running it."""
    if "systolic" in words:
        command, words = main, words[words.index("systolic") + 1 :]
        while hasattr(command, "commands"):
            command, words = command.commands[words[0]], words[1:]
        command.make_context(command.name, words).close()
    elif words[0] == "make":
        subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
    elif words[0] == "python":
        assert (ROOT / words[1]).exists()


def output_of(line, command):
    words = shlex.split(line, comments=True)
    if words[0] == "systolic":
        result = command(*words[1:])
        assert result.exit_code == 0, (line, result.output)
        return result.output
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(["bash", "-ec", line], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, (line, done.stdout, done.stderr)
    return done.stdout


def is_shown(shown_line, output):
    """Whether the output has the line. In the page, … stands for anything, such as a time."""
    pattern = ".*".join(re.escape(part.strip()) for part in " ".join(shown_line.split()).split("…"))
    return any(re.fullmatch(pattern, " ".join(line.split())) for line in output.splitlines())


def test_a_wrong_figure_or_option_is_noticed():
    assert is_shown("Steps  14, in … s", "Cells 10\nSteps 14, in 0.3 s")
    assert not is_shown("Steps  14", "Steps 141")
    with pytest.raises(Exception, match="No such option"):
        parse(["systolic", "study", "stability", "--schedular", "x"])


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_page(page, command, capsys, missing, monkeypatch):
    shutil.copytree(ROOT / "examples", "examples")
    # The page's server starts, and returns where it would wait for a browser.
    monkeypatch.setattr("werkzeug.serving.BaseWSGIServer.serve_forever", lambda server: None)
    monkeypatch.setattr("webbrowser.open", lambda address: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if any("verify" in block for _, block in blocks) and not shutil.which("iverilog"):
        missing("the page verifies Verilog: apt-get install iverilog")
    namespace = {}
    for language, block in blocks:
        if language == "python":
            if name := FILE_NAME.match(block):
                Path(name[1]).write_text(block, encoding="utf-8")
            exec(compile(block, page.name, "exec"), namespace)
            output = capsys.readouterr().out
            for promised in re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE):
                assert promised in output.splitlines()
            continue
        for line, shown_lines in commands_in(language, block):
            if ONLY_PARSED.search(line):
                parse(shlex.split(line, comments=True))
                continue
            output = output_of(line, command)
            assert [shown for shown in shown_lines if not is_shown(shown, output)] == [], output


def anchors_of(page):
    text = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_every_public_name_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for module in (systolic, arrays, arrays.serial, arrays.studies, viz):
        assert [name for name in module.__all__ if not re.search(rf"[`.]{name}\b", manual)] == []
