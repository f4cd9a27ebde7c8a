"""Edits one automation in the text of automations.yaml, leaving every other character alone.

Each edit is parsed again, and refused unless all other automations come out the same.
"""

import json
from collections.abc import Mapping
from textwrap import indent
from typing import Any

import yaml
from yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode


class UneditableError(Exception):
    """The error for a file that is not a list of automations which can be edited safely."""


def add(text: str, automation: Mapping[str, Any]) -> str:
    """Return the text with an automation at its end, unless one with that id is there."""
    root = _root(text)
    if _find(root, automation["id"]):
        return text
    newline = "\r\n" if "\r\n" in text else "\n"
    block = yaml.safe_dump([automation], sort_keys=False, allow_unicode=True, width=1000)
    if root is None or not root.value or isinstance(root, ScalarNode):
        head = text[: root.start_mark.index] + text[root.end_mark.index :] if root else text
        tail = ""
    elif isinstance(root, SequenceNode) and root.flow_style:
        end = root.value[-1].end_mark.index
        item = json.dumps(automation, ensure_ascii=False)
        return _checked(text, f"{text[:end]}, {item}{text[end:]}", automation["id"], True)
    else:
        head, tail = text[: root.end_mark.index], text[root.end_mark.index :]
        block = indent(block, " " * root.start_mark.column)
    head = head if head.strip() else head.removesuffix(newline)
    if head.lstrip("\ufeff") and not head.endswith("\n"):
        head += newline
    return _checked(text, head + block.replace("\n", newline) + tail, automation["id"], True)


def remove(text: str, automation_id: str) -> str:
    """Return the text without an automation, unless it no longer uses a blueprint."""
    root = _root(text)
    item = _find(root, automation_id)
    if not isinstance(root, SequenceNode) or item is None or not _child(item, "use_blueprint"):
        return text
    start, end, filler = item.start_mark.index, item.end_mark.index, ""
    if not root.flow_style:
        start = text.rfind("\n", 0, text.rindex("-", 0, start)) + 1
        start = start or int(text.startswith("\ufeff"))
        end = text.find("\n", _last_leaf(item).end_mark.index - 1) + 1 or len(text)
        if len(root.value) == 1:
            filler = "[]\r\n" if "\r\n" in text else "[]\n"
    elif place := root.value.index(item):
        start = root.value[place - 1].end_mark.index
    elif len(root.value) > 1:
        end = root.value[1].start_mark.index
    return _checked(text, text[:start] + filler + text[end:], automation_id, False)


def set_inputs(text: str, automation_id: str, inputs: Mapping[str, str]) -> str:
    """Return the text with some of an automation's blueprint inputs changed."""
    for name, entity_id in inputs.items():
        node = _find(_root(text), automation_id)
        for key in ("use_blueprint", "input", name):
            node = node and _child(node, key)
        if isinstance(node, ScalarNode):
            edited = text[: node.start_mark.index] + entity_id + text[node.end_mark.index :]
            text = _checked(text, edited, automation_id, True)
    return text


def _root(text: str) -> Node | None:
    try:
        # Unlike loading, composing keeps text positions and need not resolve !secret.
        root: Node | None = yaml.compose(text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as err:
        raise UneditableError("it is not valid YAML") from err
    if root and root.value and not isinstance(root, SequenceNode) and not root.tag.endswith("null"):
        raise UneditableError("it is not a list")
    return root


def _items(root: Node | None) -> list[Node]:
    return root.value if isinstance(root, SequenceNode) else []


def _child(node: Node, name: str) -> Node | None:
    pairs = node.value if isinstance(node, MappingNode) else []
    return next((value for key, value in pairs if key.value == name), None)


def _find(root: Node | None, automation_id: str) -> Node | None:
    return next(
        (x for x in _items(root) if (key := _child(x, "id")) and key.value == automation_id), None
    )


def _last_leaf(node: Node) -> Node:
    while isinstance(node, MappingNode | SequenceNode) and node.value and not node.flow_style:
        node = node.value[-1][1] if isinstance(node, MappingNode) else node.value[-1]
    return node


def _checked(before: str, after: str, automation_id: str, present: bool) -> str:
    def others(root: Node | None) -> list[str]:
        ours = _find(root, automation_id)
        return [yaml.serialize(item) for item in _items(root) if item is not ours]

    root = _root(after)
    if others(root) != others(_root(before)) or bool(_find(root, automation_id)) != present:
        raise UneditableError("the edit would change other automations")
    return after
