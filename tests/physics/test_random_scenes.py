"""Scenes that mix every feature at random."""

import pytest

from faults import cells_off
from random_scenes import eventful_scene, floating_scene, full_scene, random_scene
from soundness import check, check_pipeline

LATE_PRODUCTS = "a reaction makes room before its first layer of products is laid, and no open air takes that up"
KNOWN_FAULTS = {76: pytest.mark.xfail(reason=LATE_PRODUCTS, raises=AssertionError, strict=True)}

# Helium sealed in over mercury, where a warm start cannot converge; a film that folds onto a wall;
# a small body of honey.
RARE = (1017, 1297, 1399)
SEEDS = [pytest.param(seed, marks=KNOWN_FAULTS.get(seed, ())) for seed in (*range(100), *RARE)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_scene_stays_sound(seed):
    check(random_scene(seed))


@pytest.mark.parametrize("seed", range(200, 230))
def test_a_random_scene_with_sudden_events_stays_sound(seed):
    check(eventful_scene(seed))


@pytest.mark.parametrize("seed", range(30))
def test_a_random_scene_with_free_bodies_stays_sound(seed):
    check(floating_scene(seed))


STRAY_SHARES = "an inflow that starts inside its own mixture gives a few cells too many of its ingredient"
EARLY_DRAIN = "under a liquid ambient, a bubble that touches an open side is booked as drained before it has left"
FULL_FAULTS = [
    pytest.param(seed, marks=pytest.mark.xfail(reason=reason, raises=AssertionError, strict=True))
    for seed, reason in {54: STRAY_SHARES, 122: EARLY_DRAIN}.items()
]


@pytest.mark.parametrize("seed", [*range(40), *FULL_FAULTS])
def test_a_random_scene_with_every_feature_stays_sound(seed):
    check(full_scene(seed))
    if seed % 4 == 0:
        check_pipeline(full_scene(seed))


@pytest.mark.parametrize(
    ("scene", "material", "cells"),
    [(random_scene(330), "jelly", 5), (random_scene(848), "mercury", 4), (eventful_scene(364), "olive_oil", 4)],
    ids=["violent jelly", "a thin liquid", "a sudden event"],
)
def test_no_take_of_a_hard_scene_misses_its_volume(scene, material, cells):
    assert cells_off(scene, material) < cells


@pytest.mark.parametrize(
    ("seed", "material", "cells"),
    [
        (54, "coffee", 23),
        (1435, "coffee", 7),
        (122, "helium", 180),
        (76, "ethanol", 22),
        (920, "jelly", 60),
        (856, "water", 8),
    ],
)
def test_a_known_miss_of_volume_grows_no_worse(seed, material, cells):
    scene = full_scene(seed)
    scene["solver"]["volume_control"] = "auto"
    assert cells_off(scene, material) < cells
