"""The routes of an OpenAPI document."""


def operations_of(document):
    return {
        (method.upper(), path): operation
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


def path_with(path, operation, ids):
    """A path with these ids, and with the first allowed value of any other parameter."""
    values = {
        parameter["name"]: parameter["schema"].get("enum", ["any"])[0]
        for parameter in operation.get("parameters", [])
    }
    return path.format(**values | ids)
