"""Start values for a refit."""

from dataclasses import replace

from halibut_engine.models.base import Context
from halibut_engine.numerics.parameters import Parameter


def as_asked(parameters: list[Parameter], context: Context) -> list[Parameter]:
    """Started from an earlier fit, and held for a profile, as the context asks."""
    earlier = {}
    if context.start is not None:
        table = context.start.tables["parameters"].dropna(subset="link_estimate")
        earlier = dict(zip(table["parameter"], table["link_estimate"], strict=True))

    def asked(one: Parameter) -> Parameter:
        if one.name in context.held:
            return replace(one, start=one.scale.to_link(context.held[one.name]), fixed=True)
        if one.fixed or one.name not in earlier:
            return one
        return replace(one, start=min(max(earlier[one.name], one.low), one.high))

    return [asked(one) for one in parameters]
