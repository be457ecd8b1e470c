"""Finds the matrix in text that was copied from a console, with its prompts and commands."""

import re

from ...errors import InputError

# The prompts of MATLAB, Python, Octave, IPython, Julia and R.
_PROMPT = re.compile(r"^[ \t]*(?:K?>>>?|octave(?::\d+)?>|In ?\[\d+\]:|julia>|>(?= [A-Za-z]| *$))", re.MULTILINE)
# The "..." with which Python asks for the rest of a command.
_CONTINUATION_PROMPT = re.compile(r"^ *\.\.\.:?(?= )")
# "1 2 3" or "A = 1 2 3". Even after a prompt this is a row, which must not be lost as a command.
_BARE_NUMBERS = re.compile(r"\s*(?:\w+\s*=\s*)?[-+.\d][-+.,;\deEij\s]*$")

SEVERAL_MATRICES = "There is more than one statement or result. Paste just one matrix."


def has_prompt(text: str) -> bool:
    """Say whether the text has a prompt. R's lone > does not count, since a table's title may start with it too."""
    return any(prompt.strip() != ">" for prompt in _PROMPT.findall(text))


def without_prompts(text: str) -> str:
    """Return what the console printed, or if it printed nothing, its last command. Other text is returned as it is."""
    commands: list[str] = []
    outputs = [""]  # what stands before the first command, and then what each command printed
    is_unfinished = False
    for line in text.split("\n"):
        prompt = _PROMPT.match(line)
        typed = line[prompt.end() :] if prompt else line
        if is_unfinished:
            commands[-1] += "\n" + _CONTINUATION_PROMPT.sub("", typed)
            is_unfinished = _is_unfinished(commands[-1])
        elif prompt and not _BARE_NUMBERS.match(typed):
            commands.append(typed)
            outputs.append("")
            is_unfinished = _is_unfinished(typed)
        else:
            outputs[-1] += typed + "\n"

    printed = [output for output in outputs if output.strip()]
    commands = [command for command in commands if command.strip()]
    typed_an_earlier_matrix = any("[" in command for command in commands[:-1])
    if len(printed) > 1 or (not printed and typed_an_earlier_matrix):
        raise InputError(SEVERAL_MATRICES)
    if printed:
        return printed[0].strip()
    return commands[-1].strip() if commands else ""


def _is_unfinished(command: str) -> bool:
    opened = command.count("[") + command.count("(")
    closed = command.count("]") + command.count(")")
    return opened > closed or command.rstrip().endswith("...")
