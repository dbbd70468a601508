"""Importing this makes `_app`, `_core` and `_migrations` importable in a clone that has no symbolic links.

There, as is usual on Windows, Git writes each link as a file of text. An installed copy has real folders.
"""

import sys
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from pathlib import Path

_PACKAGE = Path(__file__).parent
_FOLDERS = {f"rankfill._{name}": _PACKAGE.parent / name for name in ("app", "core", "migrations")}


class _BesideThePackage:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return spec_from_file_location(name, _FOLDERS[name] / "__init__.py") if name in _FOLDERS else None


if (_PACKAGE / "_core").is_file():
    sys.meta_path.insert(0, _BesideThePackage())
