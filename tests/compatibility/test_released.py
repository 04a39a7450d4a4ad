"""Nothing that a release had may go. Each release adds a file here, made by `surface.py` in its checkout."""

import inspect
import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from crt_conformal.locations import APP_ROOT
from crt_conformal.retired import tables
from tests.compatibility import surface

RELEASES = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}
every_release = pytest.mark.parametrize("released", RELEASES.values(), ids=RELEASES)


def breaks(module, name, old):
    try:
        found = reduce(getattr, name.split("."), import_module(module))
    except (AttributeError, ImportError):
        return "is gone"
    if old is None:
        return None
    now, ordered = surface.parameters(found), [each for each in old if each[0] != "*"]
    if now[: len(ordered)] != ordered or not {each.lstrip("*") for each in old} <= {
        each.lstrip("*") for each in now
    }:
        return f"took {old}, and takes {now}"
    signature = inspect.signature(found).parameters
    added = {each.lstrip("*") for each in now} - {each.lstrip("*") for each in old}
    required = [each for each in added if signature[each].default is inspect.Parameter.empty]
    return f"now needs {required}" if required else None


@every_release
def test_every_function_class_and_parameter_is_still_there(released):
    found = {
        f"{module}.{name}": fault
        for module, names in released["names"].items()
        for name, old in names.items()
        if (fault := breaks(module, name, old))
    }
    assert found == {}


@every_release
def test_every_flag_and_address_is_still_there(released):
    today = surface.flags()
    assert {command: set(flags) - set(today[command]) for command, flags in released["flags"].items()} == {
        command: set() for command in released["flags"]
    }
    assert set(released["routes"]) <= set(surface.routes())
    assert all((APP_ROOT / "pages" / f"{route}.py").exists() for route in released["routes"])


def test_the_check_notices_each_kind_of_break():
    assert RELEASES
    assert breaks("crt_conformal", "Trial.from_file", None) == "is gone"
    assert "took" in breaks("crt_conformal", "ConformalEffects", ["learner", "method"])
    assert "took" in breaks("crt_conformal", "ConformalEffects.fit", ["trial", "*quietly"])
    assert "now needs" in breaks("crt_conformal", "ConformalEffects.fit", [])


def test_a_former_path_gives_the_same_module():
    assert import_module("crt_conformal.present.saved") is import_module("crt_conformal.analysis.setup.saved")


def test_a_former_name_gives_the_renamed_thing_and_a_former_keyword_still_works():
    from crt_conformal.outlook.permutation import Evidence
    from crt_conformal.present.wording import average

    from crt_conformal.outlook.forecasts.gain_margin import GainMargin
    from crt_conformal.present.verdict import average_words

    assert average is average_words and import_module("crt_conformal.outlook.margin").Margin is GainMargin
    evidence = Evidence(0.5, drivers=(1,))
    assert evidence.drivers == evidence.modifiers == (1,)


def test_every_entry_of_the_tables_of_former_names_leads_somewhere():
    for former, home in tables.MODULES.items():
        assert import_module(f"crt_conformal.{former}") is import_module(f"crt_conformal.{home}")
    for module, names in tables.NAMES.items():
        assert [name for name in names if not hasattr(import_module(f"crt_conformal.{module}"), name)] == []


def test_a_patients_forecast_still_has_its_released_parts():
    from crt_conformal.present.answer import Answer

    from tests.trials import analysis_of, small_trial

    analysis = analysis_of(small_trial())
    analysis.change("display", good="<= 5")
    forecast = Answer.for_form(analysis, {"age": 50.0, "sex": 0.0}, None, "unknown").forecast
    treated, control = (each.count for each in forecast.arrays)
    assert treated - control == pytest.approx(forecast.groups[1].count, abs=1)
    assert "good result" in forecast.definition and forecast.context.after
