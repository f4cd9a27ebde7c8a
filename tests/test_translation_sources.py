"""`scripts/translations`, which generates the integration's translations."""

import json

import pytest

from translations.generate import GENERATED, SOURCES, SourceError, generate, main, outdated


def to(key):
    return f"[%key:{key}%]"


def write(folder, **languages):
    for language, texts in languages.items():
        content = texts if isinstance(texts, str) else json.dumps(texts)
        (folder / f"{language}.json").write_text(content, "utf-8")
    return folder


def test_the_generated_files_are_current():
    assert not outdated(generate(SOURCES), GENERATED), (
        "Edit translations/; run scripts/translations"
    )


def test_references_to_texts_and_blocks_are_followed_in_each_language(tmp_path):
    english = {"edit": to("add"), "add": {"title": "Tank", "name": to("name")}, "name": "Name"}
    german = {"add": {"title": "Speicher"}, "name": "Name"}
    dutch = {"add": {"title": "Vat"}, "name": "Naam", "edit": {"title": "Vat wijzigen"}}
    files = generate(write(tmp_path, en=english, de=german, nl=dutch))
    assert [json.loads(files[f"{x}.json"])["edit"] for x in ("en", "de", "nl")] == [
        {"title": "Tank", "name": "Name"},
        {"title": "Speicher", "name": "Name"},
        {"title": "Vat wijzigen", "name": "Naam"},
    ]


def test_a_source_may_be_saved_with_a_byte_order_mark(tmp_path):
    files = generate(write(tmp_path, en='\ufeff{"a": "Wärme"}\r\n'))
    assert files == {"en.json": '{\n  "a": "Wärme"\n}\n'}


@pytest.mark.parametrize(
    ("english", "german", "message"),
    [
        ({"a": to("b::c")}, {}, "en.json: a refers to b::c, which is not written there"),
        ({"a": to("b"), "b": to("a")}, {}, "en.json: circular reference: a -> b -> a"),
        ({"a": {"b": to("a")}}, {}, "en.json: circular reference: a::b -> a::b"),
        ({"a": f"See {to('b')}", "b": "B"}, {}, "en.json: a: a reference must be the whole text"),
        ({"a": {"b": "B", "c": "C"}}, {"a": {"b": "B"}}, "de.json: a::c is missing"),
        ({"a": "A"}, {"a": "A", "b": "B"}, "de.json: b is not a text of en.json"),
        ({"a": "A"}, {"a": to("b")}, "de.json: a refers to b,"),
        ({"a": "A", "b": to("a")}, {"a": to("b")}, "de.json: circular reference: a -> b -> a"),
        ({"a": "A"}, {"a": 3}, "de.json: a must be a text or a block, not 3"),
        ({"a": "A"}, '{"a": "A", "a": "B"}', "de.json: the key a stands twice"),
        ({"a": "A"}, '{"a" "A"}', "de.json: cannot be read: .* line 1"),
        ({"a": "A"}, "[]", "de.json: must hold a JSON object"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, english, german, message):
    with pytest.raises(SourceError, match=message):
        generate(write(tmp_path, en=english, de=german))


def test_the_command_writes_only_without_check_and_deletes_nothing(tmp_path):
    (folder := tmp_path / "generated").mkdir()
    write(tmp_path, en={"a": "A", "b": to("a")})
    with pytest.raises(SystemExit, match=r"Out of date: en\.json"):
        main(["--check"], tmp_path, folder)
    assert not list(folder.iterdir())
    main([], tmp_path, folder)
    main(["--check"], tmp_path, folder)
    assert json.loads((folder / "en.json").read_text()) == {"a": "A", "b": "A"}
    write(folder, fr={"a": "A", "b": "A"})
    with pytest.raises(SystemExit, match=r"fr\.json has no source"):
        main([], tmp_path, folder)
    assert (folder / "fr.json").exists()
