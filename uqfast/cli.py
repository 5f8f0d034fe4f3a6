"""The uqfast command: arguments in, exit status out.

Each command imports what it needs, so that none waits for another's libraries.
"""

import argparse
import logging
import os
import re
import shlex
import signal
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uqfast import examples
from uqfast.errors import InputError, SolveError, located
from uqfast.version import __version__

if TYPE_CHECKING:
    from uqfast.campaign.results import Results
    from uqfast.study.study import Study

DONE, FAILED, BAD_INPUT, DIFFERS = 0, 1, 2, 3

_log = logging.getLogger("uqfast")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="uqfast",
        description="Bounds on the response of structures under imprecise uncertainty: fast "
        "estimates, checked against an exact reference.",
        epilog="Try: uqfast run example:frame",
    )
    parser.add_argument("--version", action="version", version=f"uqfast {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Any, purpose: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        added.set_defaults(action=action, quiet=False)
        return added

    run = command("run", _run, "run a study, stream it to HDF5, and print the comparison")
    check = command("check", _check, "validate a study, and predict its time and file size")
    for each in (run, check):
        each.add_argument("study", metavar="STUDY", help="a TOML file, or example:NAME")
        each.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="NAME=VALUE",
            help="give a variable another value, in TOML syntax; a list is swept; repeatable",
        )
    run.add_argument("-o", "--output", metavar="FILE", help="default: the study's name with .h5")
    run.add_argument("--json", action="store_true", help="print JSON instead of the table")
    run.add_argument("--threads", type=int, metavar="N", help="default: all CPUs granted")
    existing = run.add_mutually_exclusive_group()
    existing.add_argument("--resume", action="store_true", help="continue an unfinished file")
    existing.add_argument("--overwrite", action="store_true", help="replace an existing file")
    run.add_argument("--strict", action="store_true", help="exit with 3 if a verdict is 'differs'")
    run.add_argument("--quiet", action="store_true", help="print no progress; warnings remain")

    show = command("show", _show, "print a result file, finished or not")
    show.add_argument("file", metavar="FILE")
    formats = show.add_mutually_exclusive_group()
    formats.add_argument("--json", action="store_true", help="print JSON instead of the table")
    formats.add_argument("--csv", action="store_true", help="print CSV instead of the table")

    listing = command("examples", _examples, "list the bundled studies, or print one to start from")
    listing.add_argument("name", nargs="?", metavar="NAME")
    return parser


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno > logging.INFO else ""
        # On a terminal, the progress bar may be on the current line.
        clear = "\r\x1b[K" if sys.stderr.isatty() else ""
        text = "".join(c if c.isprintable() else " " for c in record.getMessage())
        print(f"{clear}uqfast: {level}{text}", file=sys.stderr, flush=True)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser().parse_args(words, argparse.Namespace(words=words))
    handler, level = _Messages(), _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    try:
        status = arguments.action(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        _log.error("%s", error)
        return BAD_INPUT
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    finally:
        _log.removeHandler(handler)
        _log.setLevel(level)


def _study(arguments: argparse.Namespace) -> "Study":
    from uqfast.study.study import Study

    study = Study.from_file(arguments.study)
    for setting in arguments.set:
        with located(f"--set {setting}"):
            name, equals, text = setting.partition("=")
            if not equals:
                raise InputError("write it as NAME=VALUE")
            study = study.with_variables(**{name.strip(): _toml_value(text.strip())})
    return study


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if re.fullmatch(r"[A-Za-z_/][\w./-]*", text):  # A word whose quotes the shell has taken.
            return text
        raise InputError('the value must be TOML, such as 0.3, [0.1, 0.2] or "text"') from None


def _run(arguments: argparse.Namespace) -> int:
    from uqfast.campaign.runner import run

    name = Path(arguments.study.removeprefix(examples.PREFIX)).stem
    study, output = _study(arguments), arguments.output or f"{name}.h5"
    status = DONE
    try:
        results = run(
            study,
            output,
            threads=arguments.threads,
            resume=arguments.resume,
            overwrite=arguments.overwrite,
            progress=not arguments.quiet,
        )
    except KeyboardInterrupt:
        again = [word for word in arguments.words if word not in ("--overwrite", "--resume")]
        _log.error("interrupted; continue with: uqfast %s --resume", shlex.join(again))
        raise
    except SolveError as error:
        if error.results is None:
            _log.error("%s", error)
            return FAILED
        results, status = error.results, FAILED
    _print(results, arguments)
    differs = any(each.verdict == "differs" for each in results.comparisons)
    return status or (DIFFERS if arguments.strict and differs else DONE)


def _show(arguments: argparse.Namespace) -> int:
    from uqfast.campaign.results import load

    results = load(arguments.file)
    for note in results.notes:
        _log.warning("%s", note)
    if not results.finished:
        _log.warning("%s holds partial results", arguments.file)
    _print(results, arguments)
    return DONE


def _print(results: "Results", arguments: argparse.Namespace) -> None:
    from uqfast.report.export import to_csv, to_json
    from uqfast.report.table import table

    for failure in results.failures:
        _log.error("%s", failure)
    form = to_json if arguments.json else to_csv if getattr(arguments, "csv", False) else table
    _write(form(results))


def _write(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _check(arguments: argparse.Namespace) -> int:
    from uqfast.campaign.summary import check
    from uqfast.report.cost import cost_report

    summary = check(_study(arguments))
    for note in summary.notes:
        _log.warning("%s", note)
    _write(cost_report(summary))
    return DONE


def _examples(arguments: argparse.Namespace) -> int:
    if arguments.name:
        file = examples.path(arguments.name.removeprefix(examples.PREFIX))
        _write(file.read_text("utf-8").rstrip("\n"))
        return DONE
    width = max(map(len, examples.names()))
    for name in examples.names():
        _write(f"{name:{width}}  {tomllib.loads(examples.path(name).read_text('utf-8'))['title']}")
    return DONE
