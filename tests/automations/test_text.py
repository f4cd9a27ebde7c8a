import pytest
import yaml

from custom_components.plateau.automations import text

OURS = {
    "id": "plateau_1",
    "alias": "Plateau: {{ x }} 'é' #: \"\\",
    "use_blueprint": {"path": "plateau/follow_plan.yaml", "input": {"device": "switch.a"}},
}
MINE = "# Lights\n- id: '1'   # hall\n  alias:   \"Küche\"\n  actions: [ {delay: 1} ]\n"
FILES = [
    MINE,
    MINE + "# the end\n",
    MINE.replace("\n", "\r\n"),
    "\ufeff" + MINE,
    "---\n" + MINE + "...\n",
    "  - id: a\n    alias: indented\n",
    "- &one\n  id: a\n- <<: *one\n  id: b\n",
    "- id: a\n  description: |\n    two\n    lines\n",
    "[{id: a}, {id: b}]  # flow\n",
    "[]\n",
]


@pytest.mark.parametrize("before", FILES)
def test_adding_and_removing_restores_every_character(before):
    after = text.add(before, OURS)
    assert yaml.safe_load(after) == [*yaml.safe_load(before), OURS]
    assert text.add(after, OURS) == after
    assert text.remove(after, "plateau_1") == before


@pytest.mark.parametrize("before", ["", "# none yet", "---\n", "[] # none\n", "~\n", "- id: a"])
def test_sparse_files_take_an_automation(before):
    after = text.add(before, OURS)
    assert yaml.safe_load(after)[-1] == OURS
    assert after.count("#") == before.count("#") + 1


def test_secrets_and_includes_are_kept():
    before = "- id: a\n  alias: !secret name\n  actions: !include actions.yaml\n"
    assert text.add(before, OURS).startswith(before)


def test_removing_keeps_what_follows():
    assert text.remove(text.add(MINE, OURS) + MINE, "plateau_1") == MINE + MINE


def test_an_automation_that_the_user_took_control_of_stays():
    taken = "- id: plateau_1\n  triggers: []\n"
    assert text.remove(taken, "plateau_1") == taken


def test_only_the_input_changes():
    before = text.add(MINE, OURS)
    after = text.set_inputs(before, "plateau_1", {"device": "fan.b"})
    assert after == before.replace("switch.a", "fan.b")


@pytest.mark.parametrize("before", ["- id: [", "id: one\n", "words", "- a\n---\n- b\n", "- |\n  x"])
def test_what_cannot_be_edited_safely_is_refused(before):
    with pytest.raises(text.UneditableError):
        text.add(before, OURS)
