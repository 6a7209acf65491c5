"""The `graunt` command."""

import signal
import sys

from . import _native


def main() -> None:
    # The command hears Ctrl-C itself, and keeps its draws.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.command(["graunt", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
