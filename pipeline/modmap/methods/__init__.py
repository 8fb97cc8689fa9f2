"""Layout methods. Each is a choice of link weights, force law and schedule on the one engine."""

from modmap.methods.base import Method
from modmap.methods.gsne import GraphSne
from modmap.methods.nerv import Nerv
from modmap.methods.springs import FruchtermanReingold, LinLog
from modmap.modules.detect import refuse_if_too_large
from modmap.settings import Settings
from modmap.stages.inputs import Inputs
from modmap_tasks.errors import InputError

BY_NAME: dict[str, type[Method]] = {
    "modular": Method,
    "gsne": GraphSne,
    "lda-nerv": Nerv,
    "icm-nerv": Nerv,
    "fr": FruchtermanReingold,
    "linlog": LinLog,
}


def refuse_unfit(inputs: Inputs, settings: Settings) -> None:
    """Refuse settings that the method does not use, and an input that it cannot take."""
    settings.refuse_unused()
    if (inputs.previous or inputs.start is not None) and (settings.init != "auto" or settings.tries > 1):
        given = "--previous" if inputs.previous else "--start"
        raise InputError(f"{given} gives the first positions, so --init and --tries do not apply")
    refuse_if_too_large(inputs.cleaned.network, settings.module_finder)
    BY_NAME[settings.method].refuse(inputs, settings)
