"""Plan, check, fly and replay forest-fire patrols for PX4 drones.

The names in `__all__` are the public interface; docs/reference/api.md describes them. Every other
module is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firepatrol.app.check import check_file
    from firepatrol.app.patrol import plan_patrol, write_patrol
    from firepatrol.config.settings_file import load_settings
    from firepatrol.core.errors import FirepatrolError, InputError

__version__ = "0.1.0"
__all__ = [
    "FirepatrolError",
    "InputError",
    "check_file",
    "load_settings",
    "plan_patrol",
    "write_patrol",
]

# Imported on first use, so that `firepatrol --help` need not wait for numba and GDAL.
_MODULES = {
    "FirepatrolError": "core.errors",
    "InputError": "core.errors",
    "check_file": "app.check",
    "load_settings": "config.settings_file",
    "plan_patrol": "app.patrol",
    "write_patrol": "app.patrol",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'firepatrol' has no attribute {name!r}")
    return getattr(import_module(f"firepatrol.{_MODULES[name]}"), name)
