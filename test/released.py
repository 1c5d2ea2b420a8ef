"""Everything that a program outside the project can rely on, read from the running code."""

import ast
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import typer.main

import firepatrol
from firepatrol.cli.main import application

ROOT = Path(__file__).parents[1]


def python_names():
    """Each public function's arguments, and each public class's bases."""
    found = {}
    for name in firepatrol.__all__:
        value = getattr(firepatrol, name)
        if inspect.isclass(value):
            found[name] = [base.__name__ for base in value.__mro__[1:]]
        else:
            found[name] = [
                f"{p.name} {p.kind.name} {'required' if p.default is p.empty else 'optional'}"
                for p in inspect.signature(value).parameters.values()
            ]
    return found


def commands():
    """Each command's flags and arguments, with how they are given."""

    def form(parameter):
        if getattr(parameter, "is_flag", False):
            return "switch"
        several = parameter.multiple or parameter.nargs != 1
        return ("required " if parameter.required else "") + ("values" if several else "value")

    root = typer.main.get_command(application())
    return {
        name: {flag: form(p) for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        for name, command in {"firepatrol": root, **root.commands}.items()
    }


def settings_keys():
    sections = firepatrol.load_settings()
    return sorted(f"{name}.{key}" for name, section in sections for key, _ in section)


def error_classes():
    """Every error of ours. A module that needs what this install lacks is passed over."""
    for module in pkgutil.walk_packages(firepatrol.__path__, "firepatrol."):
        parts = module.name.split(".")
        if parts[1] not in ("__main__", "action", "msg", "srv") and "typesupport" not in parts[-1]:
            try:
                import_module(module.name)
            except ImportError:
                continue
    found, waiting = set(), [firepatrol.FirepatrolError]
    while waiting:
        found.add(error := waiting.pop())
        waiting += error.__subclasses__()
    return [error for error in found if error.__module__.startswith("firepatrol.")]


def error_codes():
    """Each code with the exit status that goes with it."""
    return {error.code: error.exit_code for error in error_classes()}


def ros_types():
    files = (path for kind in ("msg", "srv", "action") for path in (ROOT / kind).iterdir())
    return {path.relative_to(ROOT).as_posix(): path.read_text() for path in sorted(files)}


def launch_arguments():
    from firepatrol.ros.graph import SIM_ARGUMENTS

    replay = ast.parse((ROOT / "launch/replay.launch.py").read_text())
    listed = next(node.value for node in replay.body if isinstance(node, ast.Assign))
    return {
        "sim": {name: setting for name, (setting, _) in SIM_ARGUMENTS.items()},
        "replay": dict.fromkeys(ast.literal_eval(listed), ""),
    }


def ros_names(probe):
    """Each node's topics and services in the probe's namespace, with their types."""
    node, space = probe.node, probe.node.get_namespace()
    found = []
    for name, namespace in node.get_node_names_and_namespaces():
        if namespace != space or name == node.get_name():
            continue
        for role, ask in (
            ("publishes", node.get_publisher_names_and_types_by_node),
            ("subscribes", node.get_subscriber_names_and_types_by_node),
            ("serves", node.get_service_names_and_types_by_node),
        ):
            found += [
                f"{name} {role} {topic.removeprefix(space + '/')} {kinds[0]}"
                for topic, kinds in ask(name, namespace)
                if not kinds[0].startswith(("rcl_interfaces/", "type_description_interfaces/"))
            ]
    return sorted(found)
