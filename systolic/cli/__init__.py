"""The `systolic` command. Subcommands import what they need when they run, so that --help is quick."""

import gc
import sys

import click

from ..errors import Breakdown, SystolicError
from ._console import BAD_INPUT, BROKE_DOWN, INTERRUPTED, complain
from ._process import quiet_on_closed_pipe, silence, spell_out_missing_signs, unwinding_on_sigterm
from .demo import demo
from .explore import explore
from .fit import fit
from .run import run
from .steps import steps
from .study import study
from .verilog import verilog

__all__ = ["main"]

# Wiring and simulating make many small objects that live long. At Python's usual 700, the garbage collector's passes
# over them take 40% of `steps --n 100`.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class _Commands(click.Group):
    """Turns whatever ends a subcommand early into a message and an exit status."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spell_out_missing_signs()
        with quiet_on_closed_pipe():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        usual_thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        try:
            with quiet_on_closed_pipe(), unwinding_on_sigterm():
                return super().invoke(ctx)
        except SystolicError as error:
            complain("Error", str(error))
            ctx.exit(BROKE_DOWN if isinstance(error, Breakdown) else BAD_INPUT)
        except (OSError, MemoryError) as error:
            try:
                sys.stdout.flush()
            except OSError:
                silence(sys.stdout)  # it is what failed, and Python would report that again as it ends
            complain("Error", str(error) or "there is not enough memory. Use fewer rows or a smaller n.")
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            complain("Stopped", "interrupted before the end.")
            ctx.exit(INTERRUPTED)
        finally:
            gc.set_threshold(*usual_thresholds)


@click.group(
    cls=_Commands,
    commands=[demo, explore, run, steps, fit, study, verilog],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="systolic")
def main() -> None:
    """Simulate systolic arrays that update and downdate a Cholesky factor.

    \b
    Examples:
      systolic demo
      systolic explore
      systolic run rows.csv --animate run.html
      systolic steps --n 4,8,16
      systolic fit data.csv --target y --intercept --window 50
      systolic verilog --n 4 --format q4.14 --folder rtl --verify

    Exit status: 0 done, 1 a check failed, 2 bad input or usage, 3 breakdown.
    """
