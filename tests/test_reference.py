"""Every public name has a full docstring, and every result has a public class. test_site.py finds them on the site."""

import ast
import inspect
import re
import textwrap

import public
import pytest

import pfopt
from pfopt.files.reading import VALUES
from pfopt.methods.table import METHODS
from pfopt.validation.cases import MODELS
from pfopt.validation.families import FAMILIES
from tests.helpers import ROOT

OBJECTS = public.objects()
each_name = pytest.mark.parametrize("name", OBJECTS)
# They take arguments, and refuse none.
RAISE_NOTHING = {"pfopt.lessons.answer", "pfopt.lessons.feedback"}


def arguments(value):
    """A ``**others: Never`` takes no argument. It is there to explain a wrong one."""
    given = inspect.signature(value).parameters.values()
    return {each.name for each in given if each.name not in ("self", "cls") and each.annotation != "Never"}


def raised_in(function):
    """The errors that its own body raises. One that it may catch again does not count."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    calls = (node.exc for node in ast.walk(tree) if isinstance(node, ast.Raise) and isinstance(node.exc, ast.Call))
    return {ast.unparse(call.func) for call in calls} & set(dir(pfopt))


def gaps_in(value, may_raise=True):
    """What the docstring of a function or a class lacks."""
    sections, named = public.sections(value), set(public.described(value, "Parameters"))
    gaps = [] if ">>> " in sections.get("Examples", "") else ["an example"]
    if inspect.isclass(value) and "Parameters" not in sections:
        explained = "Attributes" in sections or any(map(public.is_property, public.members(value).values()))
        has_fields = any(not name.startswith("_") for name in inspect.get_annotations(value))
        return gaps + ["its attributes"] * (has_fields and not explained)
    gaps += [f"the argument {name}" for name in sorted(arguments(value) - named)]
    gaps += [f"{name} is no argument" for name in sorted(named - arguments(value))]
    if inspect.isfunction(value):
        if inspect.signature(value).return_annotation != "None" and not {"Returns", "Yields"} & sections.keys():
            gaps.append("its result")
        gaps += [f"the error {name}" for name in sorted(raised_in(value)) if name not in sections.get("Raises", "")]
    if may_raise and arguments(value) and "Raises" not in sections:
        gaps.append("its errors")
    return gaps


@each_name
def test_the_docstring_is_full(name):
    value, (owner, _, last) = OBJECTS[name], name.rpartition(".")
    if public.is_property(value):
        assert value.__doc__ or last in public.described(OBJECTS[owner], "Attributes")
    elif public.is_constant(value):
        assert public.constant_doc(last, value)
    else:
        assert gaps_in(value, name not in RAISE_NOTHING) == []


def test_each_gap_in_a_docstring_is_found():
    def halve(rate: float, times: int) -> float:
        """Halve a rate.

        Parameters
        ----------
        rate, speed : float
            What to halve.
        """
        if times < 0:
            raise InputError("times is negative.")  # noqa: F821
        return rate / 2**times

    assert gaps_in(halve) == [
        "an example",
        "the argument times",
        "speed is no argument",
        "its result",
        "the error InputError",
        "its errors",
    ]


def result_types(value):
    """The annotations of what a function or property returns, or of a class's documented attributes."""
    if inspect.isclass(value):
        fields = {
            name: kind for base in reversed(value.__mro__) for name, kind in inspect.get_annotations(base).items()
        }
        kinds = [fields[name] for name in public.described(value, "Attributes") if name in fields]
        return [getattr(kind, "__forward_arg__", str(kind)) for kind in kinds]
    if public.is_property(value):
        value = value.fget if isinstance(value, property) else value.func
    return [str(inspect.signature(value).return_annotation)] if inspect.isfunction(value) else []


def test_every_result_has_a_type_that_can_be_imported():
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "pfopt").rglob("*.py"))
    exported = {name for module in public.modules() for name in public.names(module)}
    vague = set(re.findall(r"(?m)^class (\w+)", source)) - exported
    kinds = [(name, kind) for name, value in OBJECTS.items() for kind in result_types(value)]
    assert ("pfopt.solve", "Solution") in kinds and "Candidate" in vague
    assert [(name, kind) for name, kind in kinds if vague & set(re.findall(r"(?<![\w.])\w+", kind))] == []
    assert [name for name, kind in kinds if kind == "Any"] == []


@pytest.mark.parametrize(
    ("function", "words"), [("solve", METHODS), ("read", VALUES), ("cross_check_suite", [*FAMILIES, *MODELS])]
)
def test_the_docstring_lists_every_word_that_an_argument_takes(function, words):
    assert set(words) - set(re.findall(r"[\w-]+", getattr(pfopt, function).__doc__)) == set()


def test_the_overview_names_everything():
    overview = set(re.findall(r"pfopt(?:\.\w+)+", (ROOT / "docs" / "python.md").read_text(encoding="utf-8")))
    names = {f"{module.__name__}.{name}" for module in public.modules() for name in public.names(module)}
    assert sorted(names - overview) == []
    assert sorted(overview - OBJECTS.keys() - {module.__name__ for module in public.modules()}) == []
