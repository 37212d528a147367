"""The `hypnostream` command. It imports almost nothing until Ctrl-C is handled."""

import gc
import sys


def main() -> None:
    # Sweeping the libraries' objects for cycles, as they load and again at exit, finds none and
    # takes a sixth of the time that scoring a night does.
    gc.set_threshold(50_000)
    try:
        from hypnostream.commands.signals import run_interruptibly

        sys.exit(run_interruptibly(_run))
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()


def _run() -> int:
    from hypnostream.commands.cli import run

    return run(sys.argv[1:])


if __name__ == "__main__":
    main()
