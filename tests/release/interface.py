"""Print, as JSON, each argument of the library's public names, and each preset's defaults."""

import inspect
import json
from importlib import import_module

import single
from single import report
from single_fmri.settings.schema import resolve_config

offered = {f"single.{name}": getattr(single, name) for name in single.__all__}
offered |= {f"report.{name}": getattr(report, name) for name in report.__all__}
for module, name in [
    *(("simulation.cohorts", name) for name in ("Scenario", "Cohort", "draw_cohort")),
    *(("analysis", "Result"), ("networks", "Networks"), ("bundle", "bundle_root")),
]:
    offered[f"{module}.{name}"] = getattr(import_module(f"single.{module}"), name)

found = {}
for path, item in offered.items():
    found[path] = True
    if not (inspect.isclass(item) and issubclass(item, Exception)):
        for place, argument in enumerate(inspect.signature(item).parameters.values()):
            by_name = argument.kind == argument.KEYWORD_ONLY
            found[f"{path}({argument.name})"] = [None if by_name else place, repr(argument.default)]
for preset in ("design", "paper", "auto"):
    for section, keys in resolve_config({"preset": preset}).items():
        for key, value in keys.items() if isinstance(keys, dict) else [("", keys)]:
            found[f"{preset}: {section}.{key}"] = value
print(json.dumps(found))
