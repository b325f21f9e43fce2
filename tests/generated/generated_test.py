"""The quick part of the generated models, and checks that the judge can find fault."""

import ast
import math
import unittest
from random import Random

from tests.generated.families import FAMILIES
from tests.generated.formulas import parse, rearrange
from tests.generated.judge import Score, compare, examine
from tests.generated.systems import Answer
from tests.pictures.workspace import Workspace

# Every family without disguise, and disguised where a cell is quick. A disguise may put a cycle on a torus, and the
# long orbits that this needs are left to scripts/validate.
AT_REST = ("fold", "transcritical", "competition", "allee", "epidemic", "several_thresholds", "invader_at_rest")
TIMED = ("deep_trough", "ball_on_cycle", "logistic_map", "pulse_harvest")
MODELS = [(family, 0) for family in FAMILIES] + [(family, seed) for family in AT_REST + TIMED for seed in range(1, 7)]
CELLS = 10


class Generated(Workspace):
    def test_no_cell_is_wrong_and_few_are_undecided(self) -> None:
        whole = Score()
        for family, seed in MODELS:
            score = examine(family, seed, CELLS, self.folder)
            whole.add(score)
            with self.subTest(f"scripts/validate generated {family} --seed {seed} --models 1 --cells {CELLS}"):
                self.assertEqual([fault for fault in score.faults if fault.grade != "undecided"], [])
        self.assertLess(whole.count("undecided"), whole.cells / 100)


class Judge(unittest.TestCase):
    def test_each_kind_of_fault_is_found(self) -> None:
        answer = Answer("limit_cycle", stability=-0.5, period=2, extinct={"x": -1}, rates={"a": 3})
        right = {"outcome": "extinction", "attractor": "limit_cycle", "reason": "none", "extinct_x": 1, "extinct_y": 0}
        right |= {"survivors": 1, "stability": -0.5, "period": 2, "growth_x": -1, "rate_a": 3}
        self.assertIsNone(compare(right, answer))
        for change, grade in (
            ({"attractor": "neutral_cycle"}, "wrong"),
            ({"outcome": "cycle"}, "wrong"),
            ({"extinct_x": 0}, "wrong"),
            ({"extinct_y": 1, "attractor": "unknown"}, "wrong"),
            ({"attractor": "unknown"}, "undecided"),
            ({"period": 4}, "inexact"),
            ({"stability": math.nan}, "inexact"),
            ({"growth_x": -1.1}, "inexact"),
            ({"survivors": 2}, "inexact"),
            ({"rate_a": -3}, "inexact"),
        ):
            with self.subTest(change):
                self.assertEqual(compare(right | change, answer).grade, grade)

    def test_rearranged_formulas_keep_their_values(self) -> None:
        dice = Random(1)
        formula = "x*(1 - x/y)*(y + 2) - if(x^2 > y, x, 3)*sign(y - 1) - -x^2/(x - y)^2"
        forms = {rearrange(formula, dice) for _ in range(200)}
        self.assertGreater(len(forms), 100)
        for form in forms:
            point = {"x": dice.uniform(-2, 2), "y": dice.uniform(0.1, 2)}
            self.assertAlmostEqual(value(form, point) / value(formula, point), 1, places=9, msg=form)


def value(formula: str, point: dict[str, float]) -> float:
    switches = {"if_": lambda c, a, b: a if c else b, "heav": lambda x: x >= 0, "sign": lambda x: math.copysign(1, x)}
    return eval(compile(ast.Expression(parse(formula)), "formula", "eval"), switches, point)
