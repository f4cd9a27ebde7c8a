"""The integration's English texts, and a check that a form has all of its own."""

import json
from pathlib import Path

ROOT = Path(__file__).parent.parent


FOLDER = ROOT / "custom_components/plateau"


TEXTS = json.loads((FOLDER / "translations/en.json").read_text())


def check_form(schema, texts):
    for key, field in schema.schema.items():
        if hasattr(field, "options") and hasattr(field, "schema"):
            check_form(field.schema, texts["sections"][key])
            continue
        assert texts["data"][key]
        assert texts["data_description"][key]
        if selector := field.config.get("translation_key"):
            ((part, labels),) = TEXTS["selector"][selector].items()
            assert set(field.config[part]) <= labels.keys()
