"""Turn the body of each `prange` loop into a kernel of its own, for `threads.share_out`.

    for i in prange(n):            share_out(loop, 0, n, (a, b))
        a[i] = b[i]         →
                                   def loop(start, stop, a, b):
                                       for i in range(start, stop):
                                           a[i] = b[i]

numba's own parallel loops compile their body three times, and cannot run without their threads.
"""

import ast
import functools
import inspect
import textwrap
from collections.abc import Callable, Iterable
from types import CodeType, FunctionType
from typing import Any

from kinsim.compiled.threads import share_out


def pipeline(base: Any, compile_loop: Callable[[Any], Any]) -> Any:
    """A compiler for numba. The work waits until then, since a warm start has no need of it."""

    def compile_extra(self: Any, function: Any) -> Any:
        return base.compile_extra(self, _with_shared_loops(function, compile_loop))

    return type("Outlining", (base,), {"compile_extra": compile_extra})


@functools.cache
def _with_shared_loops(function: Any, compile_loop: Callable[[Any], Any]) -> Any:
    """The function with its loops replaced. Their kernels become globals of its module."""
    try:
        lines, first_line = inspect.getsourcelines(function)
    except OSError:  # without its source, it runs on one thread
        return function
    definition: Any = ast.parse(textwrap.dedent("".join(lines))).body[0]
    ast.increment_lineno(definition, first_line - 1)
    definition.decorator_list = []
    arguments = {argument.arg for argument in definition.args.args}

    class Outliner(ast.NodeTransformer):
        def visit_For(self, loop: Any) -> Any:
            if not ast.unparse(loop.iter).startswith(("prange(", "numba.prange(")):
                return self.generic_visit(loop)
            shared = _shared_names(definition, loop, arguments)
            name, names = f"__{definition.name}_{loop.lineno}", "".join(f"{n}, " for n in shared)
            limits = [*map(ast.unparse, loop.iter.args)]
            start, stop = limits if len(limits) > 1 else ("0", *limits)
            head = f"for {loop.target.id} in range(__start, __stop): pass"
            own = _statement(f"def {name}(__start, __stop, {names}):\n {head}", loop)
            own.body[0].body = loop.body
            function.__globals__[name] = compile_loop(_defined(own, function))
            return _statement(f"__share_out({name}, {start}, {stop}, ({names}))", loop)

    function.__globals__["__share_out"] = share_out
    rewritten = _defined(Outliner().visit(definition), function)
    rewritten.__defaults__ = function.__defaults__
    return rewritten


def _shared_names(definition: Any, loop: Any, arguments: set[str]) -> list[str]:
    """The function's variables that the loop reads. It may assign to none that is read outside."""
    inside = set(ast.walk(loop)) - set(ast.walk(loop.iter))
    outside = set(ast.walk(definition)) - inside
    earlier = [node for node in outside if getattr(node, "lineno", loop.lineno) < loop.lineno]
    given, assigned = arguments | _names(earlier, ast.Store), _names(inside, ast.Store)
    escaping = assigned & (given | (_names(outside, ast.Load) - _names(outside, ast.Store)))
    if escaping - {loop.target.id} or any(isinstance(node, ast.Return) for node in inside):
        raise TypeError(
            f"a prange loop of {definition.name} returns, or assigns to variables from outside "
            f"it {sorted(escaping)}: write to an array, or give them names of their own"
        )
    return sorted((given - assigned) & _names(inside, ast.Load))


def _names(nodes: Iterable[ast.AST], use: type) -> set[str]:
    return {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, use)}


def _statement(source: str, place: ast.AST) -> Any:
    statement = ast.parse(source).body[0]
    for node in ast.walk(statement):
        ast.copy_location(node, place)
    return statement


def _defined(definition: Any, beside: Any) -> Any:
    module = compile(ast.Module([definition], []), beside.__code__.co_filename, "exec")
    codes = (code for code in module.co_consts if isinstance(code, CodeType))
    return FunctionType(next(c for c in codes if c.co_name == definition.name), beside.__globals__)
