"""What kind of hub a region became: outward or within its system, and with which system most."""

from typing import Any

import numpy as np

from single.effects import paired_effects
from single.roles import edge_matrix
from single.systems import between_and_within, has_company, link_means, link_pairs
from single_fmri.steps.group.systems import Systems


def integration_parts(
    task: np.ndarray, baseline: np.ndarray, systems: Systems, kin: np.ndarray | None
) -> dict[str, Any]:
    """Return further columns of `integration`, from each person's correlations (people, pairs)."""
    members, kept = systems.members, has_company(systems.members)
    parts, links = np.empty((2, 2, len(task), kept.sum())), np.zeros(members.shape)
    for person, pair in enumerate(zip(task, baseline, strict=True)):
        edges = np.array(list(map(edge_matrix, pair)))
        parts[:, :, person] = between_and_within(edges, members)
        links[link_pairs(members)] += np.subtract(*link_means(edges, members)) / len(task)
    names = np.array(systems.names)
    columns: dict[str, Any] = {"own_system": names[members[kept].argmax(axis=1)]}
    for part, (on_task, at_baseline) in zip(("between", "within"), parts, strict=True):
        effects = paired_effects(on_task, at_baseline, kin)
        columns |= {f"{part}_task": on_task.mean(0), f"{part}_baseline": at_baseline.mean(0)}
        columns |= {
            f"{part}_{key}": x for key, x in effects.items() if key.startswith("difference")
        }
    leaning = np.sign(columns["between_difference"])[:, None] * links[kept]
    partners = np.where(members[kept], -np.inf, leaning).argmax(axis=1)
    changes = links[kept][np.arange(kept.sum()), partners]
    return columns | {"partner_system": names[partners], "partner_difference": changes}
