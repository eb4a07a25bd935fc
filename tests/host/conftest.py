import importlib.util
import os
import shutil
import tempfile
from pathlib import Path

import pytest

_QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    """Per module: Playwright keeps an event loop running, which would upset later asyncio users."""
    give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        give_up("browser tests need chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        give_up("browser tests need playwright: pip install playwright")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page whose script errors fail the test."""
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    page.set_default_timeout(30_000)
    errors = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    yield page
    page.close()
    assert not errors


def pytest_collection_modifyitems(config, items):
    """pynq needs an environment of its own, which .ci/board makes."""
    if importlib.util.find_spec("pynq") is None:
        needing = [item for item in items if item.get_closest_marker("board")]
        config.hook.pytest_deselected(items=needing)
        items[:] = [item for item in items if item not in needing]


@pytest.fixture(scope="session")
def _powered_board():
    from simulated_board import SimulatedBoard

    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        board = SimulatedBoard(Path(folder))
        yield board
        board.close()


@pytest.fixture
def board(_powered_board):
    """Freshly booted and flashed. Whatever would harm a real board fails the test."""
    from hilplant.host.board.device import Board

    _powered_board.reboot()
    Board(_powered_board.bitstream).close()
    yield _powered_board
    assert not _powered_board.ask("incidents")


@pytest.fixture
def on(request):
    """The back end's name, for `parametrize(..., indirect=True)`."""
    if request.param == "board":
        request.getfixturevalue("board")
    return request.param
