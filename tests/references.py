"""A saved system's references and policy, read afresh from its rows."""

import json

from planning.systems.models import System
from planning.systems.reference_rows import read_references
from planning.systems.snapshots import from_rows


def entries(system, name):
    """By their codes, joined with bars."""
    system = System.objects.get(pk=system.pk)
    snapshot = from_rows(system)
    (reference,) = (each for each in read_references(system, snapshot) if each.name == name)
    return {
        "|".join(snapshot.codes_of(where).values()): steps / 10**snapshot.decimals
        for where, steps in zip(reference.where, reference.amount.tolist(), strict=True)
    }


def policy_of(system):
    return json.loads(System.objects.get(pk=system.pk).policy)
