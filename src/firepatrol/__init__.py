"""Plan, check, fly and replay forest-fire patrols for PX4 drones.

The names in `__all__` are the public interface; docs/api.md describes them. Every other module
is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from firepatrol.resources import provide_compile_cache

if TYPE_CHECKING:
    from firepatrol.audit import check_file
    from firepatrol.errors import FirepatrolError, InputError
    from firepatrol.patrol import plan_patrol, write_patrol
    from firepatrol.settings_file import load_settings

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
    "FirepatrolError": "errors",
    "InputError": "errors",
    "check_file": "audit",
    "load_settings": "settings_file",
    "plan_patrol": "patrol",
    "write_patrol": "patrol",
}

provide_compile_cache()


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'firepatrol' has no attribute {name!r}")
    return getattr(import_module(f"firepatrol.{_MODULES[name]}"), name)
