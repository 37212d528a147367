"""`hypnostream keys`, and the flags that use its keys."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

KeysOption = Annotated[
    Path | None, Option(metavar="FOLDER", help="CURVE keys, as `hypnostream keys` makes them.")
]
InsecureOption = Annotated[
    bool, Option("--insecure", help="Publish beyond this machine without keys, for all to read.")
]


def keys(
    folder: Annotated[Path, Argument(metavar="FOLDER")],
    client: Annotated[
        list[str] | None, Option(metavar="NAME", help="Who may listen. Repeatable. [default: desk]")
    ] = None,
) -> None:
    """Make keys for publishing beyond this machine. Run it again to add clients."""
    from hypnostream.streamer.transport.keys import make_keys

    made = make_keys(folder, client or ["desk"])
    for path in made:
        use = "monitor --publish HOST:5556" if path.name == "monitor" else "dashboard HOST:5556"
        print(f"Made {path}, for: hypnostream {use} --keys {path}")
    if not made:
        print("Those keys exist already, and were left as they are.")
