"""What hassfest would check of the manifest."""

import json
import tomllib

from tests.texts import FOLDER, ROOT


def test_the_manifest_agrees_with_the_package():
    manifest = json.loads((FOLDER / "manifest.json").read_text())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert list(manifest) == ["domain", "name", *sorted(list(manifest)[2:])]
    assert manifest["version"] == project["version"]
    assert {*manifest["requirements"], "numpy", "tqdm"} == set(project["dependencies"])
