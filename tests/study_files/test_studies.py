from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import epigraph as eg

FROZEN = Path(__file__).parent / "format_1"
EXAMPLES = Path(__file__).parents[2] / "examples"
GLOBAL = '\n[[layers]]\nkind = "Global"\nrate = 2.0\n'
SMALL = "n = 100" + GLOBAL
NETWORK = '\n[[layers]]\nkind = "Network"\np = 0.5\ngraph = "net.txt"\n'
PEOPLE = 'people = "people.csv"\n'


@pytest.fixture
def study(write):
    write("1 5\n5 9\n1 5\n", "net.txt")
    write("id,group,x\n9,a,3\n5,b,2\n1,a,1\n", "people.csv")
    return lambda content: eg.read_study(write(content, "study.toml"))


def test_format_1_joins_people_and_networks():
    def each(*values):
        return pd.Series(values, index=["Ann", "Bo", "Cy", "Di"])

    edges = pd.read_csv(FROZEN / "contacts.csv")
    study = eg.read_study(FROZEN / "people.toml")
    assert study.model() == eg.Model(
        eg.Network(edges, "minutes", directed=True, pair_rate=0.01, name="ward"),
        eg.Groups(each(1, 1, 2, None), p=0.3),
        eg.Mixing(each("old", "young", "old", "old"), [[1, 2], [3, 4]]),
        eg.Configuration([1, 2, 2, 1], simple=True, p=0.1),
        period=eg.Gamma(2, 4.0),
        latent=stats.lognorm(s=0.5, loc=1, scale=2.0),
        initial=["Ann"],
        immune=["Cy"],
        susceptibility=[1, 0.5, 2, 1.5],
        infectivity=[1, 2, 1, 1],
    )
    assert study.options == {"runs": 20, "rng": 3, "workers": 1, "major": 0.5}
    assert (study.title, study.grid) == ("People by id", [])
    assert [Path(name).name for name in study.inputs] == ["people.csv", "contacts.csv"]


@pytest.mark.filterwarnings("ignore:Mixing puts each type in a block")
def test_format_1_gives_every_layer_and_a_grid():
    def model(flats, period):
        return eg.Model(
            eg.Global(rate=1.0),
            eg.Households({1: 2, 4: 1}, rate=2.0),
            eg.Households([3, 3], name="flats", **flats),
            eg.Groups(["a", "b", None, "a", "b", None], rate=1.0),
            eg.Mixing({2: 2, 10: 4}, [[1, 2], [3, 4]]),
            eg.Circle(weights={-1: 1, 2: 0.5}, p=0.2),
            eg.Lattice((2, 3), p=0.1),
            eg.Configuration({1: 0.5, 3: 0.5}, p=0.1),
            eg.Configuration([1, 1, 1, 1, 2, 2], p=0.1),
            eg.Configuration(stats.poisson(mu=2), p=0.1),
            period=eg.Constant(period),
            latent=eg.Exponential(3.0),
            initial=2,
            immune=[5],
            susceptibility=[1, 1, 1, 2, 2, 2],
            infectivity=[3, 1, 1, 1, 1, 1],
        )

    study = eg.read_study(FROZEN / "layers.toml")
    assert [study.model(**point) for point in study.grid] == [
        model({"p": p}, period) for p in (0.1, 0.2) for period in (1, 1.5, 2)
    ]
    assert study.model() == model({"pair_rate": 0.1}, 2)


def test_format_1_gives_thresholds_tabulated_laws_and_listed_points():
    study = eg.read_study(FROZEN / "thresholds.toml")
    model = study.model(**study.grid[1])
    assert model.layers[0] == eg.Thresholds({stats.gamma(a=2, scale=0.15): 30, stats.expon(): 70})
    assert (model.initial, model.immune, model.period.mean) == (5, 10, 1.75)
    assert model.latent.mean == pytest.approx(0.25 * 0.5 + 0.75 * 2)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_every_example_makes_its_models(path):
    study = eg.read_study(path)
    assert all(study.model(**point).n > 1 for point in study.grid or [{}])


def test_a_target_scales_the_rates(study):
    assert study("r0 = 3\n" + SMALL).model().layers[0].rate == pytest.approx(3)
    assert study("r_star = 3\n" + SMALL).model(r0=4).layers[0].rate == pytest.approx(4)


def test_a_table_alone_names_the_people(study):
    model = study(PEOPLE + 'initial = [9]\nsusceptibility = { column = "x" }' + GLOBAL).model()
    assert (model.people, model.initial) == ((9, 5, 1), (9,))
    assert model.susceptibility.tolist() == [3, 2, 1]


def test_weights_are_used_only_when_asked_for_and_the_notes_say_so(study):
    plain, weighted = study('initial = ["9"]' + NETWORK), study(NETWORK + 'weight = "weight"')
    with pytest.warns(eg.EpigraphWarning, match="weight = true"):
        assert plain.model().initial == (9,)
    assert [s.model().layers[0].adjacency.max() for s in (plain, weighted)] == [1, 2]
    assert 'no key "weight"' in str(plain.inputs)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_opens(write, encoding):
    write("Zoë,Bo\nBo,Cy\n", "data/net.txt")
    content = 'initial = ["Zoë"]' + NETWORK.replace('"net.txt"', r"'data\net.txt'")
    path = write(content.replace("\n", "\r\n").encode(encoding), "study.toml")
    assert eg.read_study(path).model().initial == ("Zoë",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("format = 2\nnovelty = 1", "format 2, and this epigraph reads up to 1"),
        ("intial = 2\n" + SMALL, "no key 'intial'; did you mean 'initial'"),
        ("seed = 2\n" + SMALL, "no key 'seed'; did you mean 'rng'"),
        (SMALL.replace("rate", "rates"), r"layer 1 \(Global\) has no key 'rates'; .* 'rate'"),
        (SMALL + "runs = 5", "'runs' .* must stand above"),
        (SMALL + "n = 5", "'n' .* must stand above"),
        (SMALL.replace("Global", "Globe"), "did you mean 'Global'"),
        (SMALL.replace("2.0", '"2.0"'), "rate='2.0' must be a finite number"),
        (SMALL.replace("2.0", "2,0"), "line 4: .* decimal point"),
        (SMALL.replace('"Global"', "“Global”"), "line 3: .* straight quotes"),
        (SMALL.replace("[[layers]]", "[layers]"), r"\[\[layers\]\]"),
        ("period = 4\n" + SMALL, "period must be a table with a kind"),
        ('period = { kind = "Gamma", mean = 4 }\n' + SMALL, "needs the key 'shape'"),
        ('period = { kind = "Exponential", rate = 4 }\n' + SMALL, "no key 'rate'"),
        ('period = { kind = "lognorm", s = 1 }\n' + SMALL, "'scipy.stats.lognorm'"),
        ('period = { kind = "scipy.stats.expon", mean = 1 }\n' + SMALL, "no key 'mean'"),
        ('period = { kind = "scipy.stats.test" }\n' + SMALL, "no kind"),
        ('period = { kind = "scipy.stats.gamma", a = "1+1" }\n' + SMALL, "must be a finite number"),
        ("r0 = 2\nr_star = 2\n" + SMALL, "not both"),
        ('layers = [{ kind = "Households", sizes = { a = 1 }, p = 1 }]', "whole numbers for keys"),
        ('layers = [{ kind = "Mixing", types = { a = 5, b = 5 }, rates = [[1]] }]', "each row"),
        ('susceptibility = { column = "x" }\n' + SMALL, "no people"),
        (PEOPLE + 'immune = { column = "group", equals = "c" }' + GLOBAL, "nobody has 'c'"),
        (PEOPLE + 'infectivity = { column = "group", values = { a = 1 } }' + GLOBAL, r"\['b'\]"),
        (PEOPLE + "infectivity = { values = { 7 = 1 }, default = 1 }" + GLOBAL, "no key '7'"),
        (PEOPLE + 'infectivity = { column = "x", default = 1 }' + GLOBAL, "needs the key 'values'"),
        (PEOPLE + SMALL, "same number of people"),
        (NETWORK + "columns = [0, 1, 2]", 'add weight = "weight"'),
        (SMALL + "[grid]\nglobl.rate = [1]", "did you mean 'global.rate'"),
        (SMALL + "[grid]\nglobal.rat = [1]", "did you mean 'rate'"),
        (SMALL + "[grid]\nglobal.rate = [1]\nglobal.p = [1]", "both global.rate and global.p"),
        (SMALL + "[grid]\nglobal.rate = [-1]", "at global.rate = -1: Global: rate=-1"),
        (SMALL + GLOBAL + "[grid]\nglobal.rate = [1]", "several layers"),
        (SMALL + "[grid]\ninitial = 3", "must be a list"),
        (SMALL + "[grid]\nruns = [3]", "cannot change 'runs'"),
        (SMALL + "[grid]\nr0 = { start = 1, stop = 2, num = 1e9 }", "the limit is"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_names_the_file_the_key_and_the_way_out(study, content, message):
    with pytest.raises(eg.InputError, match=r"study\.toml.*" + message):
        plan = study(content)
        plan.model(**(plan.grid or [{}])[0])
