"""How a message about bad input finds its place on the page."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from ...errors import InputError
from ._wording import for_the_page


class Refused(Exception):
    """A request that cannot be met. `errors` has its messages, by the name of the field that each belongs under."""

    def __init__(self, errors: Mapping[str, str]) -> None:
        self.errors = dict(errors)


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Turn an `InputError` in the block into a refusal whose message goes under `field`."""
    try:
        yield
    except InputError as error:
        raise Refused({field: for_the_page(str(error))}) from None
