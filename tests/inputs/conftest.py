"""A small synthetic study with one table of every kind, which each test alters in one way."""

import itertools

import pytest

from pdta.errors import InputError
from pdta.records.inputs import load_inputs

FILES = {
    "config.yaml": """\
format: 1
title: Small study
units: us
hours_per_flight: 2
methods:
  eddy: {pod: {model: table, file: pod.csv}, cost: {file: cost.csv}}
  visual: {pod: {model: loglogistic, a50: 0.2, q: 0.5}}
locations:
  spar:
    life: 30000
    sites: 2
    initial_crack: {dist: lognormal}
    teardown: {file: teardown.csv}
    growth: {model: table, file: growth.csv}
    geometry: {model: table, file: geometry.csv}
    toughness: {dist: normal, mean: 35, sd: 3.1}
    max_stress: {dist: table, file: stress.csv}
    residual_strength: {file: strength.csv}
    critical_crack: 0.5
    plans:
      base: {inspections: [{method: eddy, first: 5000, every: 5000}]}
  skin:
    life: 20000
    growth: {model: histories, file: histories.csv}
fleet:
  aircraft: aircraft.csv
  findings: findings.csv
  usage: usage.csv
  as_of: 2025-01-31
""",
    "aircraft.csv": """\
tail,flights,flights_per_year,severity,retire_at,plan,base
007,9729,500,0.87,30000,base,North Field
AB-12,15434,1250,1.125,,,South
AB-13,22927,1000,1.3,40000,base,South
""",
    "findings.csv": """\
tail,location,flights,method,result,crack_size,action,site,date,note
007,spar,7791,eddy,clear,,,,2021-03-04,first look
007,skin,8000,visual,crack,1.125,repair,,2022-11-23,
AB-12,spar,11946,eddy,crack,0.047,none,left,2023-01-02,"small, watched"
AB-12,spar,11946,eddy,clear,,,,2023-01-02,
AB-13,skin,22927,,failure,,,,2024-12-25,
""",
    "usage.csv": """\
tail,flights,equivalent_flights,date
007,4000,3500.5,2015-06-30
007,9000,8100,2023-02-01
AB-12,12000,13500,2023-05-06
""",
    "teardown.csv": """\
tail,flights,severity,crack_size
T1,19193,0.92,0.047
T1,19193,0.92,0.047
T1,19193,0.92,<0.02
T2,14548,1.04,0.125
""",
    "growth.csv": "flights,crack_size\n0,0.001\n10000,0.01\n20000.5,0.125\n25000,0.5\n",
    "geometry.csv": "crack_size,beta\n0,3.1\n0.1,1.925\n0.5,1.25\n",
    "stress.csv": "value,exceedance\n10,1\n14.5,0.5\n20,0.001\n25.125,0.000001\n",
    "strength.csv": "crack_size,strength\n0,60\n0.25,41.5\n0.5,30\n",
    "pod.csv": "crack_size,pod\n0.01,0\n0.05,0.5\n0.125,0.99\n",
    "cost.csv": "flights,cost\n0,950\n20000,1200.5\n",
    "histories.csv": """\
history,flights,crack_size,weight,critical_crack
01,0,0.01,0.25,1.5
01,12000,0.01,0.25,1.5
01,21000,1.5,0.25,1.5
02,0,0.02,0.75,1.25
02,15000,1.25,0.75,1.25
""",
}


class Study:
    """The files above in a folder."""

    def __init__(self, folder):
        self.folder, self.config = folder, folder / "config.yaml"
        folder.mkdir(parents=True)
        for name, text in FILES.items():
            self.write(name, text)

    def write(self, name, content):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self

    def text(self, name):
        return (self.folder / name).read_bytes().decode()

    def edit(self, old, new, name="config.yaml"):
        assert old in self.text(name)
        return self.write(name, self.text(name).replace(old, new))

    def append(self, name, rows):
        return self.write(name, self.text(name) + rows + "\n")

    def fleet_only(self):
        """Without the tables of the locations and methods, which most tests of the fleet's tables do not need."""
        head, rest = self.text("config.yaml").split("methods:")
        look = "{pod: {model: step, size: 0.1}}"
        part = "life: 9, initial_crack: 0.01, growth: {model: exponential, rate: 1}, critical_crack: 1"
        body = f"methods: {{eddy: {look}, visual: {look}}}\n"
        body += f"locations: {{spar: {{{part}, sites: 2, plans: {{base: }}}}, skin: {{{part}}}}}\n"
        return self.write("config.yaml", head + body + rest[rest.index("fleet:") :])

    def load(self, overrides=None, **options):
        return load_inputs(self.config, overrides, **options)

    def problems(self, overrides=None):
        with pytest.raises(InputError) as caught:
            self.load(overrides)
        return caught.value.problems

    def refused(self, *words, overrides=None):
        """Asserts that one message holds all the words."""
        problems = self.problems(overrides)
        assert any(all(word in text for word in words) for text in problems), problems

    def notes(self):
        return " ".join(note.text for note in self.load().notes)


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "étude 1")


@pytest.fixture(scope="session")
def new_study(tmp_path_factory):
    root, count = tmp_path_factory.mktemp("studies"), itertools.count()
    return lambda: Study(root / str(next(count)))


@pytest.fixture(scope="session")
def clean(new_study):
    return new_study().load()
