"""Makes sure that liblsl took the loopback configuration: without it, it multicasts."""

import os
import tempfile
from pathlib import Path

CONFIG = Path(__file__).with_name("lsl_api.cfg")


def confine_lsl(config=CONFIG):
    """Call before any other use of liblsl. It logs its configuration once, to descriptor 2."""
    os.environ["LSLAPICFG"] = str(config)
    import pylsl

    with tempfile.TemporaryFile() as log:
        original = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            pylsl.protocol_version()
        finally:
            os.dup2(original, 2)
            os.close(original)
        log.seek(0)
        text = log.read().decode()
    assert f"Configuration loaded from {config}" in text, text
    assert "ERR" not in text, text
