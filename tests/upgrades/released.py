"""The files that stand for what users already have. `released.sha256` lists them, as `sha256sum` prints."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def checksums():
    lines = Path(__file__).with_name("released.sha256").read_text().splitlines()
    return {name: checksum for checksum, name in map(str.split, lines)}


def is_released(sample):
    """Whether a release wrote the format of this folder of samples."""
    return any(Path(name).parent.name == sample.name for name in checksums())
