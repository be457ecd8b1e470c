"""systolic study: the group of the three studies' commands."""

import click

from ._study_conditioning import conditioning
from ._study_stability import stability
from ._study_wordlength import wordlength


@click.group(commands=[stability, conditioning, wordlength])
def study() -> None:
    """Reproduce the papers' experiments, or find a word length.

    \b
    Examples:
      systolic study stability
      systolic study conditioning --draws 1000 --plot conditioning.svg
      systolic study wordlength rows.csv --error 1e-4
    """
