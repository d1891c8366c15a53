"""The flags that say which model is solved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pfopt._util.text import quote
from pfopt.errors import InputError
from pfopt.views.terminal import say

if TYPE_CHECKING:
    from pfopt.cli.inputs import Loaded
    from pfopt.model import Model
    from pfopt.solution import Solution


@dataclass(frozen=True)
class Choice:
    """``None`` is a flag that was not given."""

    model: Annotated[str | None, Option(help="joint, or individual for each channel alone.")] = None
    alpha: Annotated[float | None, Option(help="Fairness: 0 for most throughput, 1 for PF, inf for max-min.")] = None
    floor: Annotated[str | None, Option(help="A guaranteed throughput: a number, one a user, a file, or none.")] = None
    cap: Annotated[str | None, Option(help="A greatest throughput, given as --floor is.")] = None
    priority: Annotated[str | None, Option(help="Max-min raises throughput over this, given as --floor is.")] = None
    one_radio: Annotated[bool | None, Option(help="Whether a user's airtime adds up to at most 1.")] = None
    backhaul: Annotated[
        str | None, Option(help="The most traffic on a channel: a number, one a channel, a file, or none.")
    ] = None
    conflicts: Annotated[str | None, Option(metavar="FILE", help="Pairs of channels that interfere, or none.")] = None
    limits: Annotated[
        str | None, Option(metavar="FILE", help="Totals: name, users, channels, of, at_least, at_most; or none.")
    ] = None

    @property
    def paths(self) -> list[str | None]:
        return [self.floor, self.cap, self.priority, self.backhaul, self.conflicts, self.limits]

    def build(self, loaded: Loaded) -> Model:
        """The model of a saved result, or else the paper's, with these flags in place of its own options."""
        import pfopt
        from pfopt.problem.criterion import PLAIN
        from pfopt.solution.summary import model_name

        network, base = loaded.network, loaded.saved.criterion if loaded.saved else PLAIN
        if self.model not in (None, "joint", "individual"):
            raise InputError(f"--model is {quote(self.model)}. Give joint or individual.")
        if base.constraints and self == Choice():
            raise InputError(
                f"The saved result holds only the names of its own constraints ({', '.join(base.constraints)}), "
                "so it cannot be solved again. To go on without them, add --model joint."
            )
        options: dict[str, Any] = {
            name: value for name in ("alpha", "one_radio") if (value := getattr(self, name)) is not None
        }
        for name in ("floor", "cap", "priority"):
            if (text := getattr(self, name)) is not None:
                from pfopt.files.reading import one_or_each

                options[name] = None if text == "none" else one_or_each(name, text, network.users)
        if limits := self._limits(loaded, base.limits or loaded.limits):
            options["limits"] = limits
        if self.model == "individual" or (self.model is None and base.individual and not options):
            if pfopt.joint(network, **options).criterion.extensions():
                raise InputError(
                    "--alpha, --floor, --cap, --one-radio and the limits extend the joint model. Leave out --model."
                )
            built = pfopt.individual(network)
        else:
            kept: dict[str, Any] = {name: getattr(base, name) for name in ("alpha", "floor", "cap", "one_radio")}
            kept["priority"] = base.priority if options.get("alpha", base.alpha) == math.inf else None
            built = pfopt.joint(network, **(kept | options))
        if loaded.saved:
            source = "as saved" if self == Choice() else f"from the flags and the saved {model_name(base)}"
            say(f"Model: {model_name(built.criterion)}, {source}.")
            if not loaded.saved.certificate.ok:
                say("The saved answer is not certified. Its network is solved anew.")
        return built

    def _limits(self, loaded: Loaded, given: Sequence[Any]) -> list[Any]:
        """Those of a saved result or an example. ``--limits`` replaces all but the backhaul and the conflicts."""
        if self.backhaul is self.conflicts is self.limits is None:
            return list(given)
        from pfopt.files.limit_files import read_conflicts, read_totals
        from pfopt.files.reading import one_or_each
        from pfopt.limits import backhaul

        network, flags = loaded.network, {"backhaul": self.backhaul, "conflicts": self.conflicts}
        limits = [limit for limit in given if flags.get(limit.name, self.limits) is None]
        if self.backhaul not in (None, "none"):
            limits.append(backhaul(one_or_each("backhaul", str(self.backhaul), network.channels)))
        if self.conflicts not in (None, "none"):
            limits.append(read_conflicts(self.conflicts, network))
        return limits + (read_totals(self.limits, network) if self.limits not in (None, "none") else [])

    def subject(self, loaded: Loaded) -> Model | Solution:
        """The model; or the saved result itself, if its own constraints keep it from being solved again."""
        from pfopt.network import same_network
        from pfopt.solution.summary import model_name

        saved = loaded.saved
        if saved and saved.criterion.constraints and self == Choice() and same_network(saved.network, loaded.network):
            say(f"Model: {model_name(saved.criterion)}, with its answer as saved.")
            return saved
        return self.build(loaded)
