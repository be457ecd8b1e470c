"""Rewords the library's messages for the page, which has fields in place of the command's options."""

import re

# Advice that names an option, and what a reader of the page can do instead.
_REWORDINGS = {
    r"pass over it with --skip \d+": "delete it, or start it with #",
    r"use --skip \d+": "delete the lines before it",
    r"name the others with --columns": "delete the column",
    r"give it with --matrix to have it factored": "give its Cholesky factor instead, as MATLAB's chol does",
    r"as in --projection 1,0 --schedule 1,1": "such as 1,0 and 1,1",
    r"Take more, with --iterations or iterations=": "A longer word gets more of them",
    r"take more --iterations": "use a longer word",
    r"more --iterations": "more iterations",
}
_OPTION = re.compile(r"(?<!\S)--[a-z]{2}")
_END_OF_SENTENCE = re.compile(r"(?<=\.) (?=[A-Z])")


def for_the_page(message: str) -> str:
    """Return a message that names no option. Advice that the page has no way to follow is left out."""
    for pattern, wording in _REWORDINGS.items():
        message = re.sub(pattern, wording, message)
    cause, *advice = _END_OF_SENTENCE.split(message)
    return " ".join([cause, *(sentence for sentence in advice if not _OPTION.search(sentence))])
