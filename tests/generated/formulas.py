"""Rewrites the formulas of model files, which Python can parse but for `if` and `^`."""

import ast
import re
from collections.abc import Mapping
from random import Random

NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
MIRRORED: dict[type[ast.cmpop], str] = {ast.Lt: ">", ast.Gt: "<", ast.LtE: ">=", ast.GtE: "<=", ast.Eq: "=="}


def substitute(formula: str, values: Mapping[str, str]) -> str:
    """Replaces names by formulas, all at once."""
    return NAME.sub(lambda name: f"({values[name[0]]})" if name[0] in values else name[0], formula)


def parse(formula: str) -> ast.expr:
    return ast.parse(re.sub(r"\bif\(", "if_(", formula).replace("^", "**"), mode="eval").body


def write(tree: ast.AST) -> str:
    return ast.unparse(tree).replace("if_(", "if(").replace(" ** ", "^").replace(" * ", "*").replace(" / ", "/")


def tidy(formula: str) -> str:
    """Drops needless brackets."""
    return write(parse(formula))


def rearrange(formula: str, dice: Random) -> str:
    """The same function, as someone else might have typed it."""
    return write(Rearranger(dice).visit(parse(formula)))


class Rearranger(ast.NodeTransformer):
    def __init__(self, dice: Random) -> None:
        self.dice = dice

    def generic_visit(self, node: ast.AST) -> ast.AST:
        node = super().generic_visit(node)
        forms, parts = equivalents(node)
        if not forms or self.dice.random() < 0.6:
            return node
        return parse(self.dice.choice(forms).format(*(f"({write(part)})" for part in parts)))


def equivalents(node: ast.AST) -> tuple[list[str], list[ast.expr]]:
    """Other forms of the topmost operation, as templates, and the operands that fill them."""
    match node:
        case ast.BinOp(a, ast.Mult(), ast.BinOp(b, ast.Add(), c)):
            return ["{0}*{1} + {0}*{2}"], [a, b, c]
        case ast.BinOp(a, ast.Mult(), ast.BinOp(b, ast.Sub(), c)):
            return ["{0}*{1} - {0}*{2}", "-{0}*({2} - {1})"], [a, b, c]
        case ast.BinOp(a, ast.Mult(), b):
            return ["{1}*{0}"], [a, b]
        case ast.BinOp(a, ast.Add(), b):
            return ["{1} + {0}"], [a, b]
        case ast.BinOp(a, ast.Sub(), b):
            return ["-{1} + {0}", "-({1} - {0})"], [a, b]
        case ast.BinOp(a, ast.Div(), b):
            return ["{0}*(1/{1})"], [a, b]
        case ast.BinOp(a, ast.Pow(), ast.Constant(2)):
            return ["{0}*{0}"], [a]
        case ast.Compare(a, [order], [b]):
            return [f"{{1}} {MIRRORED[type(order)]} {{0}}"], [a, b]
        case ast.Call(ast.Name("if_"), [ast.Compare(a, [ast.Gt()], [b]), c, d]):
            return ["{3} + ({2} - {3})*heav({0} - {1})", "if({0} <= {1}, {3}, {2})"], [a, b, c, d]
        case ast.Call(ast.Name("sign"), [a]):
            return ["if({0} > 0, 1, -1)", "2*heav({0}) - 1"], [a]
    return [], []
