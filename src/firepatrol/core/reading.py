"""Read users' text, JSON, XML, YAML and ZIP files: any usual encoding, within stated limits."""

import io
import json
import re
import stat
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import yaml
from defusedxml import DefusedXmlException, ElementTree

from firepatrol.core.encoding import encoding_of
from firepatrol.core.errors import InputError

MAX_BYTES = 100_000_000
MAX_DEPTH = 100
MAX_MEMBERS = 10_000
MAX_NODES = 6_000_000
"""Lists, objects or tags. An empty one takes thirty times its size in memory."""


class UnreadableFile(InputError):
    """A file is missing, damaged or of another kind."""

    code = "UNREADABLE_FILE"


class FileTooLarge(InputError):
    """A file is past a limit on size or nesting."""

    code = "FILE_TOO_LARGE"


def require_file(path: Path) -> int:
    """The size of an ordinary file that has something in it."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError) as error:
        if re.match(r"\w{2,}:/|/vsi", str(path)):
            raise UnreadableFile(f"{path} is not a local file. Download it first.") from None
        reason = getattr(error, "strerror", error)
        raise UnreadableFile(f"Cannot open {path}: {reason}. Check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise UnreadableFile(f"{path} is a folder or a device. Name a file.")
    if not status.st_size:
        raise UnreadableFile(f"{path} is empty. Save or download it again.")
    return status.st_size


def read_bytes(path: Path, max_bytes: int = MAX_BYTES, *, first: int = -1) -> bytes:
    """The whole file, or only its `first` bytes whatever its size."""
    size = require_file(path)
    if first < 0 and size > max_bytes:
        raise FileTooLarge(
            f"{path} holds {size / 1e6:.1f} MB; the limit is {max_bytes / 1e6:g} MB. "
            "Check that it is the right file, or cut it down to the area you fly."
        )
    try:
        with open(path, "rb") as file:
            return file.read(first)
    except OSError as error:
        raise UnreadableFile(f"Cannot read {path}: {error.strerror}. Check its rights.") from None


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with no byte-order mark and with LF line ends."""
    return decode(read_bytes(path, max_bytes), path)


def read_json(path: Path, max_bytes: int = MAX_BYTES) -> Any:
    return parse_json(read_text(path, max_bytes), path)


def read_xml(path: Path, max_bytes: int = MAX_BYTES) -> Element:
    """The root element. Tags have lost their namespaces."""
    return parse_xml(read_text(path, max_bytes), path)


def decode(data: bytes, source: Path | str) -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, "strict" if re.match("utf-(16|32)", encoding) else "replace")
    except (UnicodeError, LookupError):
        raise UnreadableFile(f"{source} is not valid {encoding} text. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise UnreadableFile(f"{source} is not a text file. Check it, or export it as text.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str, source: Path | str) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            for key, value in pairs:
                if members[key] != value:
                    raise UnreadableFile(f"{source} gives {key!r} twice in one object. Keep one.")
        return members

    _require_few_nodes(text.count("{") + text.count("["), source)
    try:
        document = json.loads(text, object_pairs_hook=once_each)
    except RecursionError:
        raise _too_deep(source) from None
    except ValueError as error:
        raise UnreadableFile(
            f"{source} is not valid JSON: {error}. Export it again, as UTF-8."
        ) from None
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for node in level
            for child in (node.values() if type(node) is dict else node)
            if type(child) in (dict, list)
        ]
    if level:
        raise _too_deep(source)
    return document


def parse_xml(text: str, source: Path | str) -> Element:
    _require_few_nodes(text.count("<"), source)
    depth = 0
    try:
        events = ElementTree.iterparse(io.StringIO(text.lstrip()), ("start", "end"))
        for event, element in events:
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise _too_deep(source)
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise UnreadableFile(
            f"{source} declares XML entities, which are not read. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        # Many KML files use a prefix such as gx: or xsi: without declaring it.
        if "unbound prefix" in str(error):
            bare = re.sub(r"(</?|\s)[\w-]{1,30}:(?=[\w-]{1,60}[\s=/>])", r"\1", text)
            if bare != text:
                return parse_xml(bare, source)
        raise UnreadableFile(f"{source} is not valid XML: {error}. Export it again.") from None
    return events.root


def _require_few_nodes(count: int, source: Path | str) -> None:
    if count > MAX_NODES:
        raise FileTooLarge(
            f"{source} has more than {MAX_NODES:,} lists, objects or tags. Cut it down to the "
            "area you fly."
        )


def _too_deep(source: Path | str) -> FileTooLarge:
    return FileTooLarge(f"{source} nests more than {MAX_DEPTH} levels deep. Export it again.")


def read_archive(
    path: Path, suffixes: tuple[str, ...], max_bytes: int = MAX_BYTES
) -> dict[str, bytes]:
    """The members of a ZIP file that have one of the lower-case suffixes, by name."""
    return dict(unpack(read_bytes(path, max_bytes), path, max_bytes, suffixes))


def unpack(
    data: bytes, source: Path | str, max_bytes: int, suffixes: tuple[str, ...] = ("",)
) -> list[tuple[str, bytes]]:
    """The names and contents of a ZIP file's members; all of them unless `suffixes` are given."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            wanted = [
                member
                for member in archive.infolist()
                if member.filename.lower().endswith(suffixes)
                and not (member.filename.endswith("/") or "__MACOSX" in member.filename)
            ]
            if len(wanted) > MAX_MEMBERS or sum(m.file_size for m in wanted) > max_bytes:
                raise FileTooLarge(
                    f"{source} expands to more than {max_bytes / 1e6:.3g} MB or {MAX_MEMBERS} "
                    "files. Cut it down to the area you fly."
                )
            # Only these two methods unpack in bounded steps when the stated size is false.
            if any(
                m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in wanted
            ):
                raise NotImplementedError("it uses an unusual compression")
            return [(_member_name(m), archive.open(m).read(m.file_size + 1)) for m in wanted]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise UnreadableFile(f"Cannot unpack {source}: {error}. Unpack it yourself.") from None


def _member_name(member: zipfile.ZipInfo) -> str:
    """Unless it is marked as UTF-8, Windows wrote it in its own code page."""
    if member.flag_bits & 0x800:
        return member.filename
    raw = member.filename.encode("cp437", "replace")
    return raw.decode(encoding_of(raw), "replace")


class _StrictLoader(yaml.SafeLoader):
    """PyYAML lets the last of two equal keys win, and reads 045 as octal and 1:30 as 90."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"{key.value!r} is given twice", key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def decimal(self, node: yaml.ScalarNode) -> int | str:
        return int(node.value) if re.fullmatch(r"[-+]?\d{1,30}", node.value) else node.value


_StrictLoader.add_constructor("tag:yaml.org,2002:int", _StrictLoader.decimal)


def read_yaml(path: Path, max_bytes: int = 1_000_000) -> Any:
    # Text copied from a web page has no-break spaces, which YAML does not take for spaces.
    text = read_text(path, max_bytes).replace("\xa0", " ")
    try:
        depth = 0
        for event in yaml.parse(text, _StrictLoader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise _too_deep(path)
            if isinstance(event, yaml.AliasEvent):  # they can expand without bound; ROS has none
                raise ValueError(f"the alias *{event.anchor} is not read; write its value out")
        return yaml.load(text, _StrictLoader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
        raise UnreadableFile(
            f"{path}{line} is not valid YAML: {problem}. Correct it, and indent with spaces."
        ) from None
