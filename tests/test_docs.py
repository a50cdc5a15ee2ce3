import re
from pathlib import Path

import pytest
import yaml

from single_fmri.settings.schema import config_schema, resolve_config
from single_fmri.steps.formula import model_columns

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def code_blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_config_page_gives_every_key_with_its_default():
    documented = {}
    for section in (ROOT / "docs" / "config.md").read_text().split("\n## ")[1:]:
        title = section.splitlines()[0]
        for keys, default in re.findall(r"^\| (`.*?`) \| (.*?)[;|]", section, re.MULTILINE):
            for key in re.findall("`(.*?)`", keys):
                documented[title, key] = default.strip("` ")
    rules = {}
    for name, rule in config_schema()["properties"].items():
        inner = {(name, key): each for key, each in rule.get("properties", {}).items()}
        rules |= inner or {("Top level", name): rule}
    assert set(documented) == set(rules)
    for key, rule in rules.items():
        text = {"unset": "null"}.get(documented[key], documented[key])
        expected = rule.get("default", "required")
        assert (float(text) if type(expected) is float else yaml.safe_load(text)) == expected, key


def test_the_config_example_is_valid():
    assert resolve_config(yaml.safe_load(code_blocks("config.md", "yaml")[0]))["exclude"]


def test_the_library_examples_run():
    names = {}
    exec("\n".join(code_blocks("library.md", "python")), names)
    assert names["B"].shape == (126, 18)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


@pytest.mark.parametrize("example", code_blocks("designs.md", "yaml"), ids=lambda text: text[:24])
def test_each_design_is_a_valid_study(example):
    settings = yaml.safe_load(example)
    assert resolve_config(settings) != resolve_config()
    if formula := settings.get("test", {}).get("model"):
        assert model_columns(formula)


def test_the_demos_file_is_valid_without_its_comment_marks():
    text = (ROOT / "config" / "config.yaml").read_text()
    settings = yaml.safe_load(re.sub(r"^# (?=[a-z]+: )", "", text, flags=re.MULTILINE))
    assert len(settings) == 9 and resolve_config(settings)["exclude"] == ["sub-07"]
