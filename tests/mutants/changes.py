"""The mutants of a Python or C file. Each takes a rule away, or gets an operator or a number wrong."""

import ast
import re
from collections import Counter
from typing import NamedTuple

BOUNDARY = {"<": "<=", "<=": "<", ">": ">=", ">=": ">"}
ARITHMETIC = {"+": "-", "-": "+", "*": "/", "/": "*", "//": "*", "%": "//", "**": "*"}
BITS = {"&": "|", "|": "&", "^": "|", "<<": ">>", ">>": "<<"}
OPERATORS = ARITHMETIC | BITS | {f"{old}=": f"{new}=" for old, new in (ARITHMETIC | BITS).items()}
METHODS = {"min": "max", "max": "min", "any": "all", "all": "any", "floor": "ceil", "ceil": "floor"}
BUILTINS = METHODS | {"abs": "+"}
ROUNDING = 1e-6  # a number this small only absorbs rounding, so twice it would do as well
ASSURANCES = ("strict", "frozen", "slots")  # keywords that only catch a programmer's slip
CONTEXT = 40  # characters on each side of a change, in its key


class Mutant(NamedTuple):
    key: str
    """The function and the changed line, with no line number: ``f: return a [+ => -] b``."""
    lines: range
    """A test that runs none of these cannot notice it. Empty where lines cannot be traced."""
    scope: str
    source: bytes


def mutants_of(source, suffix, tuned=False):
    """A ``tuned`` file keeps its constants, which are judged on real recordings and not by tests."""
    seen = Counter()
    edits = _c_edits(source) if suffix == ".c" else _Python(source, tuned).edits()
    for scope, lines, start, end, shown, new in sorted(edits, key=lambda edit: edit[2:5]):
        old = _one_line(source[start:end])
        old = old if len(old) <= 2 * CONTEXT else f"{old[:CONTEXT]}...{old[-CONTEXT:]}"
        before = source[source.rfind(b"\n", 0, start) + 1 : start].decode().lstrip()[-CONTEXT:]
        after = re.split(r"\n|  #| /\*", source[end:].decode(), maxsplit=1)[0][:CONTEXT]
        key = f"{scope}: {before}[{old} => {shown}]{after}".strip()
        seen[key] += 1
        key += f" ({seen[key]})" if seen[key] > 1 else ""
        yield Mutant(key, lines, scope, source[:start] + new.encode() + source[end:])


def _one_line(text):
    return " ".join(re.sub(r"  #.*", "", text.decode()).split())


def _wrong_numbers(value):
    if isinstance(value, float):
        return [0.0 if 0 < value <= ROUNDING else 2 * value or 1.0]
    return [0, 2] if value == 1 else [value + 1]


class _Python:
    def __init__(self, source, tuned):
        self._source, self._tuned = source, tuned
        self._starts = [0, 0, *(found.end() for found in re.finditer(b"\n", source))]

    def edits(self):
        return self._walk(ast.parse(self._source), "module", None, None, compiled=False)

    def _span(self, node):
        return self._starts[node.lineno] + node.col_offset, self._starts[
            node.end_lineno
        ] + node.end_col_offset

    def _walk(self, parent, scope, function, statement, *, compiled):
        for field, children in ast.iter_fields(parent):
            for node in children if isinstance(children, list) else [children]:
                if not isinstance(node, ast.AST) or field in ("annotation", "returns", "decorator_list"):
                    continue
                if isinstance(node, ast.FunctionDef | ast.ClassDef):
                    name = node.name if scope == "module" else f"{scope}.{node.name}"
                    kernel = any("kernel" in ast.unparse(decorator) for decorator in node.decorator_list)
                    inner = node if isinstance(node, ast.FunctionDef) else None
                    yield from self._walk(node, name, inner, None, compiled=kernel)
                    continue
                if self._tuned and scope == "module":
                    continue
                within = node if isinstance(node, ast.stmt) else statement
                lines = range(0)
                if function and within and not compiled:
                    last = within.body[0].lineno - 1 if hasattr(within, "body") else within.end_lineno
                    lines = range(within.lineno, max(last, within.lineno) + 1)
                if _is_logging(node) or (isinstance(node, ast.keyword) and node.arg in ASSURANCES):
                    continue
                for start, end, new in self._changes(node, parent, field, function, compiled):
                    padding = "\\\n" * self._source.count(b"\n", start, end) if "\n" not in new else ""
                    yield scope, lines, start, end, new, padding + new  # the lines below keep their numbers
                if not isinstance(
                    node, ast.Raise | ast.Assert | ast.JoinedStr
                ):  # a message's wording is no rule
                    yield from self._walk(node, scope, function, within, compiled=compiled)

    def _changes(self, node, parent, field, function, compiled):
        if not hasattr(node, "lineno"):
            return
        span = self._span(node)
        if isinstance(parent, ast.BoolOp):
            yield *span, str(isinstance(parent.op, ast.And))
        if field in ("test", "ifs") or (isinstance(node, ast.Compare) and not isinstance(parent, ast.BoolOp)):
            # Dropping each operand in turn is the finer test, where there are operands.
            if not isinstance(node, ast.BoolOp) or isinstance(node.op, ast.And):
                yield *span, "False"
            if not isinstance(node, ast.BoolOp) and not isinstance(parent, ast.While):
                yield *span, "True"
        elif isinstance(node, ast.UnaryOp) and not isinstance(parent, ast.BoolOp):
            yield span[0], span[0] + (3 if isinstance(node.op, ast.Not) else 1), ""
        if function and _can_go(node, parent, function):
            yield *span, "pass"
        # Measured floats never meet a limit exactly, and kernels and tuned files compare little else.
        if isinstance(node, ast.Compare) and not (compiled or self._tuned):
            for left, right in zip([node.left, *node.comparators], node.comparators, strict=False):
                yield from self._between(left, right, BOUNDARY)
        elif isinstance(node, ast.BinOp):
            yield from self._between(node.left, node.right, OPERATORS)
        elif isinstance(node, ast.AugAssign):
            yield from self._between(node.target, node.value, OPERATORS)
        elif isinstance(node, ast.Constant) and isinstance(node.value, bool):
            yield *span, str(not node.value)
        elif isinstance(node, ast.Constant) and isinstance(node.value, int | float):
            yield from ((*span, repr(number)) for number in _wrong_numbers(node.value))
        elif field == "func" and isinstance(node, ast.Name) and node.id in BUILTINS:
            yield *span, BUILTINS[node.id]
        elif field == "func" and isinstance(node, ast.Attribute) and node.attr in METHODS:
            yield span[1] - len(node.attr), span[1], METHODS[node.attr]

    def _between(self, left, right, table):
        start, end = self._span(left)[1], self._span(right)[0]
        found = re.compile(rb"(?:[\s()]|#.*)*([^\s()]+)").match(self._source, start, end)
        if found[1].decode() in table:
            yield *found.span(1), table[found[1].decode()]


def _is_logging(node):
    return isinstance(node, ast.Expr) and ast.unparse(node).startswith(("log.", "say_once("))


def _can_go(node, parent, function):
    """Whether leaving this statement out is a mutant of its own, rather than a NameError or a repeat."""
    if isinstance(parent, ast.If) and parent.body == [node] and not parent.orelse:
        return False  # the same as its condition being False
    if isinstance(node, ast.Assign):
        names = {name.id for target in node.targets for name in ast.walk(target) if _is_bound(name)}
        earlier = {name.id for name in ast.walk(function) if _is_bound(name) and name.lineno < node.lineno}
        earlier |= {argument.arg for argument in function.args.args}
        return names <= earlier and function.name != "__init__"
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Call)
    return isinstance(node, ast.AugAssign | ast.Break | ast.Continue)


def _is_bound(node):
    return isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)


def _c_edits(source):
    import tree_sitter
    import tree_sitter_c

    for top in (
        tree_sitter.Parser(tree_sitter.Language(tree_sitter_c.language())).parse(source).root_node.children
    ):
        if top.type == "function_definition":
            scope = re.search(r"(\w+)\(", top.text.decode())[1]
            nodes = [top.child_by_field_name("body")]
            for node in nodes:
                nodes += node.children
                for new in _c_changes(node):
                    yield scope, range(0), node.start_byte, node.end_byte, new, new


def _c_changes(node):
    text, parent = node.text.decode(), node.parent
    joint = parent.child_by_field_name("operator")
    if joint is not None and joint.type in ("&&", "||") and node.is_named:
        inner = node.child_by_field_name("operator")
        if inner is None or inner.type != joint.type:
            yield "1" if joint.type == "&&" else "0"
    if parent.type in ("if_statement", "conditional_expression") and node == parent.child_by_field_name(
        "condition"
    ):
        yield from ("(0)", "(1)")
    if node.type == "expression_statement":
        yield ";"
    elif node == joint and parent.type in ("binary_expression", "assignment_expression"):
        if new := (OPERATORS | BOUNDARY | {"==": "!=", "!=": "=="}).get(text):
            yield new
    elif node == joint and text in "!~":
        yield ""
    elif node.type == "number_literal":
        yield from map(str, _wrong_numbers(int(text.rstrip("uU"), 0)))
    elif node.type in ("true", "false"):
        yield "false" if text == "true" else "true"
