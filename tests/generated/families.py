"""The list of families, and the seeded model that each name stands for."""

from collections.abc import Callable

from tests.generated import communities, normal_forms, switching
from tests.generated.communities import with_invader, with_two_stages
from tests.generated.disguises import disguise
from tests.generated.normal_forms import with_fast_copy
from tests.generated.systems import Dice, System

Family = Callable[[Dice], System]


def joined(add: Callable[[System, Dice], System], base: Family) -> Family:
    return lambda dice: add(base(dice), dice)


CHEAP: dict[str, Family] = {
    **{
        family.__name__: family
        for family in (
            normal_forms.hopf,
            normal_forms.subcritical_hopf,
            normal_forms.bautin,
            normal_forms.fold,
            normal_forms.pitchfork,
            normal_forms.period_doubling,
            normal_forms.fold_hopf,
            normal_forms.saddle_node_on_circle,
            normal_forms.centre,
            normal_forms.escape,
            normal_forms.spiral_escape,
            communities.transcritical,
            communities.competition,
            communities.allee,
            communities.enrichment,
            communities.lotka_volterra,
            communities.epidemic,
            communities.deep_trough,
            switching.sliding_rest,
            switching.several_thresholds,
            switching.sliding_circle,
            switching.stick_slip,
            switching.two_relays,
            switching.dry_friction,
            switching.pulse_harvest,
            switching.logistic_map,
            switching.integrate_and_fire,
            switching.ball_at_rest,
            switching.ball_on_cycle,
        )
    },
    "invader_at_rest": joined(with_invader, normal_forms.focus),
    "invader_on_cycle": joined(with_invader, normal_forms.circle),
    "invader_on_sliding": joined(with_invader, switching.stick_slip),
    "stages_at_rest": joined(with_two_stages, normal_forms.focus),
    "stages_on_cycle": joined(with_two_stages, normal_forms.circle),
}

# These need long orbits or implicit steps, and get a fifth as many cells.
COSTLY: dict[str, Family] = {
    "neimark_sacker": normal_forms.neimark_sacker,
    "phase_locking": normal_forms.phase_locking,
    "may_leonard": communities.may_leonard,
    "rock_paper_scissors": communities.rock_paper_scissors,
    "tent_map": switching.tent_map,
    "invader_on_torus": joined(with_invader, normal_forms.torus),
    "invader_on_chaos": joined(with_invader, normal_forms.lorenz),
    "stages_on_torus": joined(with_two_stages, normal_forms.torus),
    "stages_on_chaos": joined(with_two_stages, normal_forms.lorenz),
    "stiff_relaxation": normal_forms.relaxation,
    "stiff_hopf": joined(with_fast_copy, normal_forms.hopf),
    "stiff_enrichment": joined(with_fast_copy, communities.enrichment),
    "stiff_sliding": joined(with_fast_copy, switching.sliding_rest),
}

FAMILIES = CHEAP | COSTLY


def generate(family: str, seed: int, cells: int) -> System:
    """Seed 0 is the family undisguised, which tells a fault in the dynamics from one in reading the formulas."""
    dice = Dice(f"{family} {seed}")
    dice.count = max(cells // 5, 1) if family in COSTLY else cells
    system = FAMILIES[family](dice)
    if seed:
        disguise(system, Dice(f"{family} {seed} disguise"))
    return system
