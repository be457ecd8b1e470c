"""Lets a test ask for `engine="tables"`, the way of the compiled engine that otherwise only `auto` takes."""

from unittest.mock import patch

from systolic.engines import ENGINES


def tables_allowed():
    return patch("systolic.engines._options.ENGINES", (*ENGINES, "tables"))
