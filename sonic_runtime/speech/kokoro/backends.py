"""The ways to run the model. Light enough to import before any model is loaded."""


def planned_backend() -> str:
    return "stock"
