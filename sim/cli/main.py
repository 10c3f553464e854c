"""The entry point: finds the subcommand, and turns errors into one message and an exit code."""

import importlib
import io
import os
import sys
import warnings

import click

from sim.cli.flags import with_flags
from sim.cli.terminal import note, printable
from sketches import IncompleteError, InputError

# Each is `command` in the module of that name, imported on use so that `count` starts quickly.
COMMANDS = (
    "run",
    "verify",
    "sweep",
    "count",
    "merge",
    "compare",
    "overlap",
    "retention",
    "inspect",
    "algorithms",
)

EXIT_INCOMPLETE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"sim.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        status = EXIT_BAD_INPUT
        try:
            return super().invoke(ctx)
        except InputError as error:
            note(with_flags("Error: ", error))
        except IncompleteError as error:
            note(with_flags("Error: ", error))
            status = EXIT_INCOMPLETE
        except MemoryError as error:
            note(f"Error: {error}" if error.args else "Error: there is not enough memory.")
        except BrokenPipeError:
            raise  # click ends quietly, as `distinctly ... | head` expects
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            note(f"Error: {place}{error.strerror or error}")
        except KeyboardInterrupt:
            note("Interrupted.")
            status = EXIT_INTERRUPTED
        sys.exit(status)


def show_version(ctx: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted:
        import sketches

        click.echo(f"distinctly {sketches.__version__}, kernels: {sketches.backend()}")
        ctx.exit()


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=show_version,
    help="Show the version and which kernels are active.",
)
def distinctly() -> None:
    """Count distinct values in files, and simulate counting them across many processes."""


def main() -> None:
    # Nothing here multiplies matrices, and starting BLAS threads slows NumPy's import.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Containers often set PYTHONUNBUFFERED, which would cost a system call for each row printed.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(write_through=False)
    warnings.formatwarning = lambda message, *_, **__: (
        f"Warning: {printable(with_flags(message))}\n"
    )
    distinctly(sys.argv[1:], prog_name="distinctly")
