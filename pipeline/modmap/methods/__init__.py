"""Layout methods. Each is a choice of link weights, force model and schedule on the one engine."""

from importlib import import_module

from modmap.engine.schedule import refuse_if_quadratic
from modmap.io.inputs import Inputs
from modmap.methods.base import Method
from modmap.modules.detect import refuse_if_too_large
from modmap.settings import Settings
from modmap.settings.method import METHODS
from modmap_tasks.errors import InputError


def method_named(name: str) -> type[Method]:
    module, _, member = METHODS[name].partition(".")
    return getattr(import_module(f"modmap.methods.{module}"), member)


def refuse_unfit(inputs: Inputs, settings: Settings) -> None:
    """Refuse settings that the method does not use, and an input that it cannot take."""
    refuse_if_quadratic(settings.gradient, inputs.components.sizes)
    settings.refuse_unused()
    if (inputs.previous or inputs.start is not None) and (settings.init != "auto" or settings.tries > 1):
        given = "--previous" if inputs.previous else "--start"
        raise InputError(f"{given} gives the first positions, so --init and --tries do not apply")
    refuse_if_too_large(inputs.cleaned.network, settings.module_finder)
    method_named(settings.method).refuse(inputs, settings)
