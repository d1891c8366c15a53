"""The words and options that a type checker allows are those that the code takes."""

import inspect
from typing import get_args

import pfopt
from pfopt.files.reading import VALUES, ReadOptions, SurveyValues
from pfopt.validation.cases import MODELS
from pfopt.validation.families import FAMILIES
from pfopt.validation.suite import FamilyName, ModelName
from pfopt.wlan.schemes import ALLOCATORS, SchemeName


def test_each_literal_has_the_words_of_its_table():
    assert set(get_args(FamilyName)) == {*FAMILIES, "planted", "all"}
    assert set(get_args(ModelName)) == {*MODELS, "all"}
    assert {name.lower() for name in get_args(SurveyValues)} == VALUES.keys() - {"rate"}
    assert {name.upper() for name in get_args(SchemeName)} == ALLOCATORS.keys()
    assert tuple(ALLOCATORS) == pfopt.wlan.SCHEMES


def test_read_survey_is_typed_with_the_options_of_read():
    options = inspect.signature(pfopt.read).parameters
    typed = {name: hint.__forward_arg__ for name, hint in ReadOptions.__annotations__.items()}
    assert typed == {name: option.annotation for name, option in options.items() if name not in ("path", "values")}
