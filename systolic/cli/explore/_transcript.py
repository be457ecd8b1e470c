"""Finds the matrix in text that was copied from a console, with its prompts and commands."""

import re

from ...errors import InputError

# The prompts of MATLAB, Python, Octave, IPython and Julia.
_PROMPT = re.compile(r"^[ \t]*(?:K?>>>?|octave(?::\d+)?>|In ?\[\d+\]:|julia>)", re.MULTILINE)
_PROMPT_TO_GO_ON = re.compile(r"^ *\.\.\.:?(?= )")
_STARTS_WITH_NUMBERS = re.compile(r"\s*(?:\w+\s*=\s*)?[-+.\d][-+.,;\deEij\s]*$")

SEVERAL_MATRICES = "There is more than one statement or result. Paste just one matrix."


def has_prompt(text: str) -> bool:
    return bool(_PROMPT.search(text))


def without_prompts(text: str) -> str:
    """Return what the console printed, or if it printed nothing, its last command. Other text is returned as it is."""
    commands: list[str] = []
    outputs = [""]
    is_unfinished = False
    for line in text.split("\n"):
        prompt = _PROMPT.match(line)
        typed = line[prompt.end() :] if prompt else line
        if is_unfinished:
            commands[-1] += "\n" + _PROMPT_TO_GO_ON.sub("", typed)
        elif prompt and not _STARTS_WITH_NUMBERS.match(typed):
            commands.append(typed)
            outputs.append("")
        else:
            # Bare numbers are a row even after a prompt, and must not be lost as a command.
            outputs[-1] += typed + "\n"
            continue
        is_unfinished = _is_unfinished(commands[-1])

    printed = [output for output in outputs if output.strip()]
    commands = [command for command in commands if command.strip()]
    if len(printed) > 1 or (not printed and any("[" in command for command in commands[:-1])):
        raise InputError(SEVERAL_MATRICES)
    if printed:
        return printed[0].strip()
    return commands[-1].strip() if commands else ""


def _is_unfinished(command: str) -> bool:
    opened = command.count("[") + command.count("(")
    closed = command.count("]") + command.count(")")
    return opened > closed or command.rstrip().endswith("...")
