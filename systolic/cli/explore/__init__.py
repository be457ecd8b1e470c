"""systolic explore: a local page around the player."""

import gc

import click

from .. import _parameters as shared
from .._console import note, warn


@click.command(cls=shared.Subcommand)
@click.argument("rows", required=False)
@shared.columns_option("The columns to use, by name or number (default: all but dates and text).")
@shared.skip_option
@shared.list_option(
    "--algorithm",
    "algorithm_texts",
    parse=list,
    metavar="FILE.py:VARIABLE",
    help="Add an Algorithm of your own to the page's list, and open on it.",
)
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="The port (default: a free one).")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore(
    rows: str | None,
    columns: tuple[str, ...],
    skip: int,
    algorithm_texts: list[str] | None,
    port: int,
    no_browser: bool,
) -> None:
    """Change an array in the browser, and watch what happens.

    The page opens on ROWS, which is read as `run` reads it, or else on a preset. Only this computer can reach it.
    Ctrl-C stops it.

    \b
    Examples:
      systolic explore
      systolic explore --algorithm od.py:od
      systolic explore rows.csv --port 8000 --no-browser
    """
    import threading
    import webbrowser

    from ... import files
    from ._algorithms import offered_algorithms
    from ._presets import PRESETS, preset_of_algorithm, preset_of_file
    from ._rows import checked, reader_warnings
    from ._server import listening

    algorithms = offered_algorithms(algorithm_texts or [])
    named = [name for name, offered in algorithms.items() if offered.was_named]
    presets = [preset_of_algorithm(named[0]), *PRESETS] if named else PRESETS
    if rows is not None:
        file_rows = checked(files.read_rows(rows, skip=skip, columns=columns))
        warn(reader_warnings(file_rows))
        title = "Standard input" if rows == "-" else click.format_filename(rows, shorten=True)
        presets = [preset_of_file(file_rows, title, *named[:1]), *presets]
    with listening(presets, port, algorithms) as server:
        # Without this, the garbage collector walks through every loaded library in the middle of a reply.
        gc.freeze()
        address = f"http://{server.host}:{server.port}/"
        click.echo(address)
        note("Press Ctrl-C to stop.")
        if not no_browser:
            # A browser in the terminal would not return until it had the page.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
