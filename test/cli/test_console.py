import io

import pytest

from firepatrol.cli.console import say


@pytest.mark.parametrize(
    ("encoding", "shown"), [("ascii", "Zo? ?"), ("cp1252", "Zoë ?"), ("utf-8", "Zoë 山")]
)
def test_a_name_that_the_console_cannot_show_is_marked(monkeypatch, encoding, shown):
    console = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr("sys.stdout", console)
    say("Zoë 山")
    assert console.buffer.getvalue().decode(encoding).rstrip() == shown
