"""Where mathbridge keeps things when it is not told."""

import os
from pathlib import Path

import platformdirs


def default_data_dir() -> Path:
    """The folder of the embedded indexes (`indexes/`) and of the local node (`node/`)."""
    return Path(os.environ.get("MATHBRIDGE_DATA_DIR") or platformdirs.user_data_dir("mathbridge")).expanduser()
