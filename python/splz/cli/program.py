"""How commands talk: results on stdout, and each message or failure as one line on stderr."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from splz.errors import Error, LimitError
from splz.system.capped import OUT_OF_MEMORY, is_capped, ran_out_of_memory, spare_address_space

#: As a shell reports death by SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141

threads_option = click.option("--threads", type=int, metavar="N", help="Default: every CPU.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
progress_option = click.option(
    "--progress/--no-progress", default=None, help="Show a progress bar. Default: on a terminal."
)


def say(message: object) -> None:
    """Print one line on stderr. Control characters, which ids may hold, are spelled out."""
    line = re.sub(r"\s*\n\s*", " ", str(message))
    click.echo(re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda mark: repr(mark[0])[1:-1], line), err=True)


class _Say(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # A record without words of its own is an input's description, which commands say already.
        if record.msg != "%s":
            say(f"splz: {record.getMessage()}")


@contextmanager
def saying_the_log() -> Iterator[None]:
    """Print what the library logs meanwhile, such as that a build resumes."""
    log, handler = logging.getLogger("splz"), _Say()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def print_facts(facts: Mapping[str, object]) -> None:
    """Print names and values on stdout, in two columns."""
    width = max(map(len, facts))
    for name, value in facts.items():
        click.echo(f"{name:{width}}  {value}")


class Program(click.Group):
    """A group of commands that end without a traceback, unless splz itself is at fault."""

    def main(self, *args: Any, **options: Any) -> NoReturn:
        """Run a command and exit."""
        options["standalone_mode"] = False
        try:
            spare_address_space()
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"splz: warning: {message}")
                sys.exit(super().main(*args, **options) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            sys.exit(error.exit_code)
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "splz"
            _fail(f"{error.format_message()} See '{command} --help'.", error.exit_code)
        except (click.Abort, KeyboardInterrupt):
            _fail("interrupted", _INTERRUPTED)
        except LimitError as error:
            _fail_at_a_limit(error)
        except Exception as error:
            if ran_out_of_memory(error):
                _fail_at_a_limit(OUT_OF_MEMORY)
            if isinstance(error, Error):
                _fail(error)
            if not isinstance(error, OSError):
                raise
            _drop_unwritable_output()
            _fail(f"{error.filename}: {error.strerror}" if error.filename else error)

    def invoke(self, ctx: click.Context) -> Any:
        """Run a command, and stop quietly if its reader leaves."""
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            _drop_unwritable_output()
            return _PIPE_CLOSED


class TakesNegativeIds(click.Command):
    """A command to which `-5` is an argument, while a mistyped option is still an error."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Hide the sign behind a blank, which `NodeIds.parse` drops."""
        options = (param for param in self.params if isinstance(param, click.Option))
        takes_value = {name for option in options if not option.is_flag for name in option.opts}
        hidden = [
            f" {word}" if re.match(r"-\d", word) and before not in {"--", *takes_value} else word
            for before, word in zip(["", *args], args, strict=False)
        ]
        return super().parse_args(ctx, hidden)


def _fail(message: object, status: int = 1) -> NoReturn:
    say(f"splz: {message}")
    sys.exit(status)


def _fail_at_a_limit(message: object) -> NoReturn:
    if not is_capped():
        _fail(message)
    say(f"splz: {message}")
    _drop_unwritable_output()
    # A library that was only half loaded would crash in its clean-up.
    os._exit(1)


def _drop_unwritable_output() -> None:
    """Keep Python from failing on the same buffered bytes again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
