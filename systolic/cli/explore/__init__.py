"""systolic explore: a local page around the player."""

import gc

import click

from .. import _parameters as shared
from .._console import note, warn


@click.command(cls=shared.Subcommand)
@click.argument("rows", required=False)
@shared.columns_option("The columns to use, by name or number (default: all but dates and text).")
@shared.skip_option
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="The port (default: a free one).")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
def explore(rows: str | None, columns: tuple[str, ...], skip: int, port: int, no_browser: bool) -> None:
    """Change an array in the browser, and watch what happens.

    The page opens on ROWS, which is read as `run` reads it, or else on a preset. Only this computer can reach it.
    Ctrl-C stops it.

    \b
    Examples:
      systolic explore
      systolic explore rows.csv --port 8000 --no-browser
    """
    import threading
    import webbrowser

    from ... import files
    from ._presets import PRESETS, preset_of_file
    from ._rows import checked, reader_notes
    from ._server import listening

    presets = PRESETS
    if rows is not None:
        file_rows = checked(files.read_rows(rows, skip=skip, columns=columns))
        warn(reader_notes(file_rows))
        title = "Standard input" if rows == "-" else click.format_filename(rows, shorten=True)
        presets = [preset_of_file(file_rows, title), *PRESETS]
    with listening(presets, port) as server:
        # Without this, the garbage collector walks through every loaded library in the middle of a reply.
        gc.freeze()
        address = f"http://{server.host}:{server.port}/"
        click.echo(address)
        note("Press Ctrl-C to stop.")
        if not no_browser:
            # A browser in the terminal would not return until it had the page.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
