"""The ``ecosweep`` command. Each subcommand imports what it needs when it runs."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ecosweep import __version__
from ecosweep.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0 done, 1 some points failed, 2 bad input."""
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words else len(words)
    arguments = _parser().parse_args(words[:split])
    arguments.snakemake = words[split + 1 :]
    try:
        return int(arguments.command(arguments))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecosweep",
        description="Parameter sweeps of spatial population models, with error estimates.",
    )
    parser.add_argument("--version", action="version", version=f"ecosweep {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser(
        "run",
        help="compute what is missing, then write datasets and figures",
        epilog="Anything after -- goes to Snakemake. Exit status: 0 done, 1 some points failed,"
        " 2 bad input.",
    )
    _add_campaign(run)
    run.add_argument("--executor", choices=("local",), default="local", help="where jobs run")
    run.add_argument("--cores", type=_positive, metavar="N", help="cores to use (default: all)")
    run.set_defaults(command=_run)
    return parser


def _add_campaign(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("campaign", type=Path, metavar="CAMPAIGN", help="the campaign's YAML file")
    parser.add_argument(
        "--results", type=Path, default=Path("results"), metavar="DIR", help="default: ./results"
    )


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'expected a whole number from 1 up, but found "{text}"')
    return int(text)


def _run(arguments: argparse.Namespace) -> int:
    from ecosweep.pipeline.driver import run_campaign

    *_, status = run_campaign(
        arguments.campaign,
        arguments.results,
        arguments.executor,
        arguments.cores,
        arguments.snakemake,
    )
    return status
