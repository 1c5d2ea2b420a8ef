import errno
from pathlib import Path

import pytest

from firepatrol.core.output import CannotWrite, require_folder, staged_folder, write_atomic

EARLIER = {"sortie-01.plan": "old", "sortie-02.plan": "old", "notes.txt": "mine"}


def listing(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


@pytest.fixture
def out(tmp_path):
    for name, text in EARLIER.items():
        write_atomic(tmp_path / "out" / name, text)
    return tmp_path / "out"


def run(out, inputs=(), failure=None):
    with staged_folder(out, ["sortie-*.plan"], inputs) as folder:
        for name in ("sortie-01.plan", "summary.json"):
            (folder / name).write_text("new")
        if failure:
            raise failure


def test_a_new_run_leaves_no_stale_sortie_and_keeps_other_files(out):
    run(out)
    assert listing(out) == {"sortie-01.plan": "new", "summary.json": "new", "notes.txt": "mine"}


def test_a_failed_run_changes_nothing(out):
    for folder in (out, out / "new" / "deeper"):
        with pytest.raises(KeyboardInterrupt):
            run(folder, failure=KeyboardInterrupt)
    assert listing(out) == EARLIER


@pytest.mark.parametrize("failing", range(4))
@pytest.mark.parametrize(
    ("failure", "seen"),
    [(OSError(errno.ENOSPC, "full"), CannotWrite), (KeyboardInterrupt, KeyboardInterrupt)],
)
def test_a_failure_at_any_move_brings_the_earlier_run_back(
    out, monkeypatch, failing, failure, seen
):
    move, count = Path.replace, iter(range(99))

    def unreliable(source, target):
        if next(count) == failing:
            raise failure
        return move(source, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(seen):
        run(out)
    assert listing(out) == EARLIER


@pytest.mark.parametrize("name", ["sortie-01.plan", "sortie-02.plan"])
def test_an_input_is_neither_replaced_nor_removed_under_any_name(out, tmp_path, name):
    (tmp_path / "fence.plan").symlink_to(out / name)
    with pytest.raises(CannotWrite, match="is an input"):
        run(out, [tmp_path / "fence.plan"])
    assert listing(out) == EARLIER


def test_a_link_in_the_folder_is_replaced_not_followed(out, tmp_path):
    (tmp_path / "precious").write_text("mine")
    (out / "summary.json").symlink_to(tmp_path / "precious")
    run(out)
    assert (tmp_path / "precious").read_text() == "mine"


def test_a_folder_in_a_result_s_place_is_kept(out):
    (out / "summary.json").mkdir()
    with pytest.raises(CannotWrite, match="is a folder"):
        run(out)
    assert listing(out) == EARLIER | {"summary.json": False}


def test_a_bad_folder_is_refused_beforehand_and_a_good_one_is_not_made(out):
    (out / "dangling").symlink_to("nowhere")
    for bad in ("notes.txt", "notes.txt/deeper", "dangling", "x" * 300):
        with pytest.raises(CannotWrite, match="Cannot write"):
            require_folder(out / bad)
    require_folder(out / "new" / "deeper")
    assert listing(out) == EARLIER | {"dangling": False}


def test_a_file_that_cannot_be_written_leaves_no_scrap(out):
    (out / "folder").mkdir()
    with pytest.raises(CannotWrite):
        write_atomic(out / "folder", "text")
    assert listing(out) == EARLIER | {"folder": False}
