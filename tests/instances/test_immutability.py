"""Nothing that an instance hands out can be changed, however the instance was copied."""

import copy
import pickle
from functools import cached_property

import numpy as np
import pytest

import fireopt
from fireopt.core.digest import digest_of

EXAMPLES = ["huzhong-2", "earthquake", "small-town", "ridge-fire", "five-stations"]
COPIES = {
    "itself": lambda instance: instance,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda instance: pickle.loads(pickle.dumps(instance)),
    "model_copy": lambda instance: instance.model_copy(update={"description": "A copy"}, deep=True),
    "replace": lambda instance: instance.replace(),
    "model_validate": lambda instance: type(instance).model_validate(instance.to_dict()),
}


def containers(value):
    """Each array, list and dict that can be reached from the value."""
    if isinstance(value, fireopt.Record):
        kind = type(value)
        derived = [name for name in dir(kind) if isinstance(getattr(kind, name, None), cached_property)]
        value = tuple(getattr(value, name) for name in (*kind.model_fields, *derived))
    elif hasattr(value, "indptr"):
        value = (value.data, value.indices, value.indptr)
    if isinstance(value, np.ndarray | list | dict | set):
        yield value
    if isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


@pytest.mark.parametrize("how", COPIES)
@pytest.mark.parametrize("name", EXAMPLES)
def test_all_is_read_only(name, how):
    original = fireopt.load(name)
    assert len(list(containers(original))) > 5
    instance = COPIES[how](original)
    for container in containers(instance):
        if isinstance(container, np.ndarray):
            assert not container.flags.writeable
            with pytest.raises(ValueError, match="WRITEABLE"):
                container.flags.writeable = True
        else:
            with pytest.raises(TypeError, match="cannot be changed"):
                container.clear()
    assert digest_of(instance) == digest_of(original)


def test_a_derived_array_cannot_be_replaced():
    with pytest.raises(TypeError, match="least follows from the fields"):
        fireopt.load("huzhong").least = np.zeros(7)


def test_a_changed_copy_is_validated_and_keeps_nothing_derived():
    fire = fireopt.load("huzhong")
    assert fire.stock.tolist() == [40]
    changed = fire.model_copy(update={"depots": [fire.depots[0].model_copy(update={"engines": 50})]})
    assert changed.stock.tolist() == [50] and digest_of(changed) != digest_of(fire)
    with pytest.raises(ValueError, match="engines"):
        fire.depots[0].model_copy(update={"engines": -1})


def test_an_array_is_not_shared_with_the_caller():
    times = np.ones((1, 7))
    fire = fireopt.load("huzhong").replace(travel_time=times)
    times[:] = 9
    assert fire.travel_time.max() == 1


@pytest.mark.parametrize("form", ["copy.json", "copy.xlsx", "copy/"])
@pytest.mark.parametrize("name", EXAMPLES)
def test_a_digest_survives_each_form_of_file(name, form, tmp_path):
    fireopt.save(instance := fireopt.load(name), f"{tmp_path}/{form}")
    assert digest_of(fireopt.load(tmp_path / form)) == digest_of(instance)
