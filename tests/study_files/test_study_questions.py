"""Groups of people, scenarios and further questions in a study file."""

import numpy as np
import pytest

import epigraph as eg

PEOPLE = """id,role,age,home,school
Ann,nurse,30,1,
Bo,nurse,66,1,
Cy,patient,9,2,A
Di,patient,10,1,A
Ed,patient,,2,A
"""
CONTACTS = "from,to,role1,role2\nAnn,Bo,nurse,nurse\nBo,Cy,nurse,patient\nCy,Di,patient,patient\n"
CONTACTS += "Di,Ed,patient,patient\n"
NETWORK = '{ kind = "Network", graph = "contacts.csv", pair_rate = 0.5 }'
SCHOOL = '{ kind = "Groups", name = "school", labels = { column = "school" }, pair_rate = 0.25 }'
WARD = f'people = "people.csv"\nlayers = [{NETWORK}, {SCHOOL}]\n'


@pytest.fixture
def study(write):
    write(PEOPLE, "people.csv")
    write(CONTACTS, "contacts.csv")
    return lambda content, start=WARD: eg.read_study(write(start + content, "study.toml"))


@pytest.mark.parametrize(
    ("group", "people"),
    [
        ('["Di", "Ann"]', "Ann Di"),
        ('{ role = "nurse" }', "Ann Bo"),
        ("{ age = [9, 66] }", "Bo Cy"),
        ("{ age = { min = 10, max = 30 } }", "Ann Di"),
        ("{ age = { max = 10 } }", "Cy Di"),
        ('{ school = "" }', "Ann Bo"),
        ('{ role = "patient", home = 2 }', "Cy Ed"),
        ('{ column = 1, equals = "nurse" }', "Ann Bo"),
    ],
)
def test_a_group_is_named_in_the_same_way_everywhere(study, group, people):
    people = tuple(people.split())
    assert study(f"immune = {group}").model().immune == people
    assert study(f"initial = {group}").model().initial == people
    assert study(f"[[scenarios]]\nimmune = {group}").scenarios()["Scenario 1"].immune == people
    assert sorted(study(f"infected = {group}").prepare({}, {})[1].infected) == [*people]


def test_a_grid_may_still_start_from_nobody_immune(study):
    plan = study('immune = { column = "role", equals = [] }\ngrid.immune.equals = [[], "nurse"]')
    assert [plan.model(**point).n_immune for point in plan.grid] == [0, 2]


def test_columns_come_from_a_network_or_from_types_too(study):
    layers = '{ kind = "Groups", labels = { column = "role" }, p = 0.1 }, '
    layers += NETWORK.replace("}", ', attributes = "role" }')
    model, asked = study('by = "role"', f"layers = [{layers}]\n").prepare({}, {})
    assert asked.by == ["nurse"] * 2 + ["patient"] * 3 and model.layers[0].size_counts == {
        2: 1,
        3: 1,
    }
    ages = 'layers = [{ kind = "Mixing", types = { a = 1, b = 2 }, rates = [[1, 1], [1, 1]] }]\n'
    model, asked = study('by = "type"\nimmune = { type = "b" }', ages).prepare({}, {})
    assert asked.by == ["a", "b", "b"] and model.immune == (1, 2)


@pytest.mark.parametrize(
    ("change", "rates"),
    [
        ("{ scale = 0.5 }", [0.25, 0.25, 0.375, 0.125]),
        ('{ scale = 0, layer = "school" }', [0.5, 0.5, 0.5, 0]),
        ('{ pair_rate = 2, layer = "Network" }', [2, 2, 2.25, 0.25]),
        ('{ scale = 0, within = { role = "patient" } }', [0.5, 0.5, 0, 0]),
        ('{ scale = 2, between = [{ role = "nurse" }, ["Cy"]] }', [0.5, 1, 0.75, 0.25]),
        ('{ scale = 0, of = ["Di"], layer = "school" }', [0.5, 0.5, 0.5, 0.25]),
        (
            '[{ scale = 0.5, of = ["Di"], layer = "school" }, { layer = "school", pair_rate = 4 }]',
            [0.5, 0.5, 2.5, 4],
        ),
    ],
)
def test_a_scenario_changes_the_pair_rates_that_it_names(study, change, rates):
    found = study(f"[[scenarios]]\ncontacts = {change}").scenarios()["Scenario 1"].rate_matrix()
    assert found.toarray()[[0, 1, 2, 2], [1, 2, 3, 4]] == pytest.approx(rates)


def test_scenarios_keep_the_calibrated_rates(study):
    start = 'n = 100\nr0 = 3\nlayers = [{ kind = "Global", rate = 1 }]\n'
    baseline, halved = study("[[scenarios]]\ncontacts.scale = 0.5", start).scenarios().values()
    assert [eg.theory.r0(baseline), eg.theory.r0(halved)] == pytest.approx([3, 1.5])


def test_changes_combine_and_add_to_the_studys_own_immune(study):
    scenario = """immune = ["Ann"]
        [[scenarios]]
        contacts = { scale = 0, layer = "school" }
        immune = ["Bo"]
        vaccinate = { share = 1, among = { home = 2 }, efficacy = 0.75, leaky = true }"""
    model = study(scenario).scenarios()["Scenario 1"].draw(1)
    assert model.immune == ("Ann", "Bo") and model.layers[1].pair_rate == 0
    assert np.array_equal(model.susceptibility, [1, 1, 0.25, 1, 0.25])


def test_a_scenario_that_changes_nothing_says_so(study):
    with pytest.warns(eg.EpigraphWarning, match="Scenario 1 changes nothing"):
        study('[[scenarios]]\ncontacts = { scale = 0, within = ["Ann", "Ed"] }').scenarios()


S = "[[scenarios]]\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("dose = 2", "did you mean 'doses'"),
        ('by = "rol"', "by has no column 'rol' .* did you mean 'role'"),
        ('by = ["role", "age"]', "by must name one column"),
        ('by = { column = "role", values = { nurse = nan }, default = 1 }', "name of a group"),
        ("doses = 5", "doses=5 must be from 0 to 4"),
        ("doses = 0.5", "doses must be a whole number .* not 0.5"),
        ('doses = { count = 3, among = { role = "nurse" } }', "doses=3 must be from 0 to 2"),
        ('doses = { count = 1, strategies = ["gredy"] }', "doses.strategies .* 'greedy'"),
        ("sentinels = { k = 1 }", "sentinels has no key 'k'"),
        ('infected = ["Anne"]', "infected names 'Anne', but nobody .* did you mean 'Ann'"),
        ('infected = "Ann"', "infected must be a list of ids"),
        ('infected = ["Bo"]\nuninfected = { role = "nurse" }', r"\['Bo'\], but uninfected does"),
        ('infected = ["Bo"]\nimmune = ["Bo"]', "infected names .* makes them immune"),
        ('uninfected = ["Bo"]\ninitial = ["Bo"]', "uninfected names .* starts its outbreaks"),
        ('immune = { role = "nurse", home = 2 }', "immune is empty: nobody has role nurse and"),
        ("immune = { role = { min = 1 } }", "immune: min and max need numbers"),
        ('by = "role"\ngrid.r0 = [1, 2]', "by cannot be combined with a grid"),
        ("[scenarios]\nimmune = 1", r"its own line \[\[scenarios\]\]"),
        (S + 'name = "A"', "scenario 'A' changes nothing"),
        (S + "contact = 1", "scenario 1 has no key 'contact'; did you mean 'contacts'"),
        (S + "scale = 0.5", "'scale' belongs inside a change"),
        (S + "r0 = 1", "'r0' is a key of the whole study.* A scenario changes contacts"),
        (S + "immune = 2", "vaccinate = { doses = 2 }"),
        (S + "contacts = { scale = -1 }", "scenario 1: contacts: scale=-1 must be"),
        (S + "contacts = { p = 0.1 }", "contacts: p is the new strength of one whole layer"),
        (S + 'contacts = { scale = 0, layer = "shool" }', "did you mean 'school'"),
        (S + 'contacts = { scale = 0, of = { role = "nurs" } }', "contacts.of: nobody has 'nurs'"),
        (S + 'contacts = { scale = 0, between = [["Bo"]] }', "contacts.between must be two"),
        (S + "vaccinate = { doses = 9 }", "scenario 1: vaccinate: doses=9 is more than"),
        (S + "vaccinate = { share = 50 }", "vaccinate: share=50 must be a probability"),
        ((S + 'name = "A"\ncontacts.scale = 0\n') * 2, "name='A' is that of an earlier"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_names_its_key_before_any_calibration(study, monkeypatch, content, message):
    monkeypatch.setattr(eg.theory, "calibrate", None)
    with pytest.raises(eg.InputError, match=r"study\.toml.*" + message):
        study("r0 = 2\n" + content).scenarios()


def test_a_scenarios_words_leave_out_those_who_get_nothing(study):
    plan = study('initial = ["Cy"]\n[[scenarios]]\nimmune = { role = "patient" }')
    words = plan.prepare({}, {})[1].scenarios["Scenario 1"].words
    assert "3 people with role patient, less 1 listed as" in words
