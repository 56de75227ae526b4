"""List what users can rely on, one fact a line, by asking only what they can ask.

At a release, add this script's output to surface.txt. Never remove or change a line there.
A line reads "owner: fact". A fact that starts with "needs" is a demand on the user.
"""

import contextlib
import enum
import inspect
import json
import signal
import tempfile
import tomllib
import warnings
from importlib import import_module, metadata
from pathlib import Path

import typer

import kinsim
from support import OSCILLATOR, command

HERE = Path(__file__).parent


def commands():
    module = import_module(metadata.entry_points(group="console_scripts")["kinsim"].module)
    [app] = (value for value in vars(module).values() if isinstance(value, typer.Typer))
    top = typer.main.get_command(app)
    for name, each in {"": top, **top.commands}.items():
        owner = f"kinsim {name}".strip()
        yield from (f"{owner}: {flag}" for flag in top.context_settings["help_option_names"])
        arguments = [p for p in each.params if p.param_type_name == "argument"]
        for parameter in each.params:
            names = parameter.opts
            if parameter in arguments:
                names = [f"argument {arguments.index(parameter) + 1}"]
            kind = "is a switch" if getattr(parameter, "is_flag", False) else "takes a value"
            for flag in names:
                yield f"{owner}: {flag} {kind}"
                if parameter.multiple or parameter.nargs == -1:
                    yield f"{owner}: {flag} repeats"
                if parameter.required:
                    yield f"{owner}: needs {flag}"
                else:
                    yield f"{owner}: {flag} defaults to {parameter.default!r}"


def exits():
    """Exit codes, and the keys of what is printed as JSON."""
    Path("toy.toml").write_text(OSCILLATOR)
    Path("steady.toml").write_text('solver = "parabola"')
    stop = {"TOY_SIGNAL_STEP": "3", "TOY_SIGNAL": str(int(signal.SIGTERM))}
    for line, variables in {
        "run toy.toml -o a.h5 --json": {},
        "run toy.toml -o b.h5 --set omega=2 --set expect.decay.value=1": {},
        "run toy.toml -o a.h5": {},
        "run toy.toml --set unknown=1": {},
        "run toy.toml --unknown": {},
        "run steady.toml --set height=0 --json": {},
        "run toy.toml -o stopped.h5 --json": stop,
        "verify toy.toml --set expect.decay.value=1": {},
        "compare a.h5 a.h5": {},
        "compare a.h5 b.h5 --json": {},
        "sweep steady.toml -o sweep --vary height=0,1 --jobs 1": {},
    }.items():
        done = command(*line.split(), **variables)
        yield f"kinsim {line}: exits with {done.returncode}"
        if "--json" in line:
            for key, value in json.loads(done.stdout).items():
                rows = value if key in ("expectations", "datasets") else []
                yield f"kinsim {line}: prints {key}"
                yield from (f"kinsim {line}: prints {key}.{n}" for row in rows for n in row)


def keys():
    schema = json.loads(command("schema").stdout)
    yield from _keys("every case parameters", schema["properties"]["parameters"], schema["$defs"])
    for branch in schema["anyOf"]:
        solver = branch["properties"]["solver"]["const"]
        if solver not in ("oscillator", "parabola"):
            # The name that picks this branch stands in the owner of each fact.
            branch["properties"]["solver"] = {"type": "string"}
            yield from _keys(f"{solver} case", branch, schema["$defs"])


def _keys(owner, node, definitions):
    if "default" in node:
        yield f"{owner}: defaults to {json.dumps(node['default'], sort_keys=True)}"
    forms = list(_forms(node, definitions))
    required = [set(form.get("required", ())) for form in forms if "properties" in form]
    yield from (f"{owner}: needs {key}" for key in set.intersection(*required or [set()]))
    for form in forms:
        kinds = form.get("type", [])
        kinds = form.get("enum") or ([kinds] if isinstance(kinds, str) else kinds)
        for kind in [form["const"]] if "const" in form else kinds:
            if kind != "null":
                yield f"{owner}: takes {kind}"
        inner = {"*": form.get("additionalProperties"), "N": form.get("items")}
        for key, child in (inner | form.get("properties", {})).items():
            if isinstance(child, dict):
                yield from _keys(f"{owner}.{key}", child, definitions)


def _forms(node, definitions):
    if "$ref" in node:
        yield from _forms(definitions[node["$ref"].rpartition("/")[2]], definitions)
    for option in node.get("anyOf", []) + node.get("oneOf", []):
        yield from _forms(option, definitions)
    yield node


def results():
    """Datasets and attributes, and the defaults that depend on other keys."""
    cases = tomllib.loads((HERE / "cases.toml").read_text())
    for name, case in cases.items():
        cases[name] = case = cases.get(case.pop("like", None), {}) | case
        with warnings.catch_warnings(action="ignore", category=kinsim.KinsimWarning):
            result = kinsim.run(case)
        for path, axes in result.axes.items():
            yield f"result of {name}: has {path}({', '.join(axes)})"
        for attribute in result.attributes:
            # A library's version is stored only if the process has loaded it.
            if not attribute.endswith("_version") or attribute.startswith(("format", "kinsim")):
                yield f"result of {name}: has the attribute {attribute}"
        for key, value in _flat(result.case).items():
            if key not in _flat(case):
                yield f"result of {name}: {key} defaults to {value!r}"


def _flat(value, key=""):
    if not isinstance(value, dict | list):
        return {key[1:]: float(value) if type(value) is int else value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for name, item in items for k, v in _flat(item, f"{key}.{name}").items()}


def library():
    for name in kinsim.__all__:
        owner, value = f"kinsim.{name}", getattr(kinsim, name)
        yield f"{owner}: exists"
        if inspect.isclass(value):
            yield from _members(owner, value)
        elif inspect.isfunction(value):
            yield from _signature(owner, value)
        elif not isinstance(value, str):
            yield from _accepted(owner, value)


def _members(owner, cls):
    for base in cls.__mro__[1:-1]:
        if base.__module__ == "builtins" or base.__name__ in kinsim.__all__:
            yield f"{owner}: is a {base.__name__}"
    yield from (f"{owner}: needs {name}" for name in getattr(cls, "__abstractmethods__", ()))
    if issubclass(cls, enum.Enum):
        yield from (f"{owner}: {member.name} is {member.value}, '{member}'" for member in cls)
        return
    for name, field in getattr(cls, "model_fields", {}).items():
        yield f"{owner}: needs {name}" if field.is_required() else f"{owner}: {name} is optional"
    for base in (base for base in cls.__mro__ if base.__module__.startswith("kinsim")):
        for name in {*vars(base), *inspect.get_annotations(base)}:
            if name in ("__init__", "__getitem__", "__contains__") or name[0] != "_":
                yield f"{owner}: has {name}"
                if inspect.isroutine(member := getattr(cls, name, None)) and callable(member):
                    yield from _signature(f"{owner}.{name}", member)


def _signature(owner, function):
    yield f"{owner}: is callable"
    parameters = [
        item for item in inspect.signature(function).parameters.items() if item[0] != "self"
    ]
    for place, (name, parameter) in enumerate(parameters, 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{owner}: takes {parameter.kind.description} arguments"
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{owner}: takes {name} in place {place}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{owner}: takes {name} by name"
        if parameter.default is parameter.empty:
            yield f"{owner}: needs {name}"
        else:
            yield f"{owner}: {name} defaults to {parameter.default!r}"


def _accepted(owner, annotation):
    class Probe(kinsim.Table):
        value: annotation

    for written in (-1, 0, 1.5, "2*3", "x"):
        try:
            value = Probe(value=written).value
            yield f"{owner}: makes {written!r} {value(x=2.0) if callable(value) else value}"
        except ValueError:
            yield f"{owner}: refuses {written!r}"


def surface():
    return {fact for part in (commands, exits, keys, results, library) for fact in part()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print("\n".join(sorted(surface())))
