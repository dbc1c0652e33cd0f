"""Report on a run: its state, populations, conservation errors and timings."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("directory", metavar="DIR", help="the run, which may still be running")
    parser.add_argument("--start", type=float, metavar="T", help="measure the m = 1 mode from this time")
    parser.add_argument("--end", type=float, metavar="T", help="to this one (default: over the last third)")
    parser.add_argument("--verify", action="store_true", help="check every checksum, however large the run")


def execute(arguments: argparse.Namespace) -> int:
    from ringmpi.analysis._report import report
    from ringmpi.io import open_run

    text = report(open_run(arguments.directory), arguments.verify, arguments.start, arguments.end)
    encoding = sys.stdout.encoding or "utf-8"  # a log in ASCII must not choke on the name of a ring
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    return 0
