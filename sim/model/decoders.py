"""The model of each method, and of each other core that decodes."""

from greenmachine.codes import InputError
from greenmachine.design.spec import DecoderSpec
from greenmachine.sim.model.base import Model
from greenmachine.sim.model.blocks import BlocksModel
from greenmachine.sim.model.exhaustive import TransformModel
from greenmachine.sim.model.hqc import ConcatenatedModel
from greenmachine.sim.model.product import LineModel, TurboModel
from greenmachine.sim.model.second_order import EnsembleModel
from greenmachine.sim.model.trellis import TrellisModel
from greenmachine.sim.model.uci import PacketModel

MODELS: dict[str, type[Model]] = {
    "transform": TransformModel,
    "blocks": BlocksModel,
    "trellis": TrellisModel,
    "ensemble": EnsembleModel,
    "concatenated": ConcatenatedModel,
    "turbo": TurboModel,
}
"""By the method's name."""

OTHER_MODELS: dict[str, type[Model]] = {"uci": PacketModel, "siso": LineModel}
"""By the name that ``--core`` takes."""


def make_model(spec: DecoderSpec) -> Model:
    if spec.core == "decoder":
        return MODELS[spec.method.name](spec)
    if spec.core not in OTHER_MODELS:
        cores = ", ".join(["decoder", *OTHER_MODELS])
        raise InputError(f"--core {spec.core} does not turn words into results; these do: {cores}")
    return OTHER_MODELS[spec.core](spec)


def decoding_model(spec: DecoderSpec) -> Model:
    """The same, with whatever it cannot decode refused at once, and not at the first word."""
    model = make_model(spec)
    model.decode(model.words([]))
    return model
