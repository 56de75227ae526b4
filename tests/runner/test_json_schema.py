from kinsim.runner.json_schema import case_json_schema

SCHEMA = case_json_schema()


def completions(schema, path):
    """The keys offered under `path` by an editor that follows only `$ref` and `anyOf`."""
    if "$ref" in schema:
        return completions(SCHEMA["$defs"][schema["$ref"].rpartition("/")[2]], path)
    own = schema.get("properties", {})
    found = completions(own.get(path[0], {}), path[1:]) if path else set(own)
    return found.union(*(completions(branch, path) for branch in schema.get("anyOf", ())))


def test_an_editor_without_if_and_then_completes_keys():
    assert {"solver", "time", "cloud", "parameters"} <= completions(SCHEMA, [])
    assert {"step", "end"} <= completions(SCHEMA, ["time"])


def test_the_solver_picks_one_branch():
    names = [branch["properties"]["solver"]["const"] for branch in SCHEMA["anyOf"]]
    assert names == SCHEMA["properties"]["solver"]["enum"]
