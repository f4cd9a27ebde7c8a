import os

import pytest

from tests.demo.browser import chromium, find_browser
from tests.demo.process import Demo


@pytest.fixture
def launch_demo(tmp_path, socket_enabled):
    demos = []

    def launch(*arguments):
        demos.append(Demo(tmp_path / f"home{len(demos)}", arguments))
        demos[-1].launch()
        return demos[-1]

    yield launch
    for demo in demos:
        demo.kill()


@pytest.fixture
def browser():
    if find_browser() is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium on the PATH, or in PLATEAU_BROWSER")
    with chromium() as launched:
        yield launched
