"""The ``ecosweep`` command. Each subcommand imports what it needs when it runs."""

from __future__ import annotations

import argparse
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path

from ecosweep import __version__
from ecosweep.errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status: 0 done, 1 some points failed, 2 bad input, 3 stopped early."""
    words = list(sys.argv[1:] if argv is None else argv)
    split = words.index("--") if "--" in words and words[0] == "run" else len(words)
    arguments = _parser().parse_args(words[:split])
    arguments.snakemake = words[split + 1 :]
    try:
        return int(importlib.import_module(f"ecosweep.cli.{arguments.command}").main(arguments))
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    except OSError as error:
        print(error, file=sys.stderr)
        return 3
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecosweep",
        description="Parameter sweeps of spatial population models, with error estimates.",
    )
    parser.add_argument("--version", action="version", version=f"ecosweep {__version__}")
    commands = parser.add_subparsers(required=True, dest="command", metavar="COMMAND")
    run = commands.add_parser(
        "run",
        help="compute what is missing, then write datasets and figures",
        epilog="Anything after -- goes to Snakemake. Exit status: 0 done, 1 some points failed,"
        " 2 bad input, 3 stopped early.",
    )
    plan = commands.add_parser("plan", help="say what would be computed, why, and at what cost")
    status = commands.add_parser("status", help="show what is done, failed and missing")
    clean = commands.add_parser("clean", help="remove stored points that the campaign does not use")
    for command in (run, plan, status, clean):
        _add_campaign(command)
    for command in (run, plan):
        command.add_argument(
            "--cores",
            type=_positive,
            metavar="N",
            help="the most jobs at once, of one core each. Default: all",
        )
    run.add_argument(
        "--executor", choices=("local", "dask", "slurm"), default="local", help="where jobs run"
    )
    run.add_argument(
        "--site",
        type=Path,
        metavar="FILE",
        help="the SLURM cluster's account, partition and limits. With dask, workers start there",
    )
    run.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="with dask: the address or scheduler file of a running scheduler",
    )
    clean.add_argument("--yes", "-y", action="store_true", help="remove without asking")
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
