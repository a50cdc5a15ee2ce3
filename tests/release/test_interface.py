"""Every name, argument, key and value of release 490e220 is still there, with its default."""

import inspect
from importlib import import_module
from pathlib import Path

import pytest
import yaml

from single_fmri.settings.schema import resolve_config

RELEASE = yaml.safe_load(Path(__file__).with_name("490e220.yaml").read_text())
KEYWORD_ONLY = inspect.Parameter.KEYWORD_ONLY


def flat(settings):
    sections = {key: value for key, value in settings.items() if isinstance(value, dict)}
    inner = {f"{name}.{key}": each for name in sections for key, each in sections[name].items()}
    return inner | {key: value for key, value in settings.items() if key not in sections}


@pytest.mark.parametrize(("path", "entry"), RELEASE["names"].items(), ids=list(RELEASE["names"]))
def test_a_name_takes_its_arguments_in_their_order_with_their_defaults(path, entry):
    module, _, name = path.rpartition(".")
    found = getattr(import_module(module), name)
    assert getattr(import_module(entry.get("also_in", module)), name) is found
    if entry["signature"] is None:
        assert issubclass(found, Exception)
        return
    then = inspect.signature(eval(f"lambda {entry['signature'][1:-1]}: None")).parameters
    now = inspect.signature(found).parameters
    assert {name: now[name].default for name in then} == {n: p.default for n, p in then.items()}
    positional = [name for name in then if then[name].kind != KEYWORD_ONLY]
    assert [name for name in now if now[name].kind != KEYWORD_ONLY][: len(positional)] == positional
    assert all(now[name].default is not inspect.Parameter.empty for name in now.keys() - then)


@pytest.mark.parametrize("preset", ["design", "paper"])
def test_every_key_keeps_its_default_and_can_be_set(preset):
    expected = flat(RELEASE["defaults"]) | (flat(RELEASE["paper"]) if preset == "paper" else {})
    assert expected.items() <= flat(resolve_config({"preset": preset})).items()
    assert flat(RELEASE["defaults"]).items() <= flat(resolve_config(RELEASE["defaults"])).items()


@pytest.mark.parametrize(("key", "values"), RELEASE["values"].items(), ids=list(RELEASE["values"]))
def test_every_value_is_accepted(key, values):
    section, _, inner = key.partition(".")
    for value in values:
        resolved = flat(resolve_config({section: {inner: value} if inner else value}))
        assert resolved[key] in (value, [value])
