"""Small synthetic fleets, and their best programme by trying every one."""

import itertools

import numpy as np

from pdta.analysis import build
from pdta.analysis.fleet_models import fleet_models
from pdta.analysis.in_service import Service
from pdta.fleet.aircraft_model import AircraftModel
from pdta.fleet.aircraft_risk import assess
from pdta.physics.detection import schedule_of

LIMIT = 1e-7
HOLE = {
    "life": 30000,
    "sites": 4,
    "initial_crack": {"dist": "lognormal", "mu": -6.4, "sigma": 0.7},
    "growth": {"model": "exponential", "rate": 1.6e-4},
    "geometry": {"model": "hole", "radius": 0.125, "width": 1.1},
    "toughness": {"dist": "normal", "mean": 35, "sd": 3.1},
    "max_stress": {"dist": "gumbel", "loc": 14.6, "scale": 1.31},
    "critical_crack": 0.4,
}
METHODS = {
    "probe": {"pod": {"model": "lognormal", "mean": 0.075, "sd": 0.03}, "poi": 0.9, "cost": 1},
    "bolt_hole": {"pod": {"model": "lognormal", "mean": 0.03, "sd": 0.015}, "poi": 0.98, "cost": 3},
}


def config(programme=(), years=2, spar=(), methods=METHODS, **more):
    programme = {"methods": {"spar": list(methods)}, "every_months": 6, "visit_cost": 10, **dict(programme)}
    return {
        "limit": {"measure": "hazard", "value": LIMIT},
        "methods": methods,
        "locations": {"spar": HOLE | dict(spar)},
        "fleet": {"horizon_years": years, "programme": programme},
    } | more


def fleet(*flights, rate=1200):
    return [{"tail": f"A{number}", "flights": one, "flights_per_year": rate} for number, one in enumerate(flights)]


def random_study(seed):
    """Three aircraft and two locations, with correlated looks, false calls, kinds of repair and a modification."""
    rng = np.random.default_rng(seed)
    methods = {
        "probe": METHODS["probe"] | {"correlation": float(rng.choice([0, 0.5])), "false_call": 0.02 * (seed % 2)},
        "bolt_hole": METHODS["bolt_hole"] | {"cost": float(rng.uniform(2, 4))},
    }
    repairs = {
        "ream": {"up_to": 0.05, "cost": 10, "initial_crack": {"dist": "weibull", "shape": 1.5, "scale": 0.01}},
        "new_cap": {"cost": 60},
        "doubler": {"scheduled": True, "cost": float(rng.uniform(3, 9))},
    }
    programme = {
        "methods": {"spar": ["probe", "bolt_hole"], "frame": ["probe", "doubler"]},
        "every_months": 9,
        "visit_cost": float(rng.choice([0, 5, 20])),
        "capacity": int(rng.choice([1, 1, 2])),
    }
    made = config(programme, 2.25, {"repairs": repairs}, methods)
    made["locations"]["frame"] = HOLE | {"sites": 2, "repairs": repairs}
    aircraft = fleet(*rng.integers(11_300, 14_200, 3).tolist(), rate=int(rng.integers(1300, 2000)))
    look = {"location": "spar", "flights": 11_000, "method": "probe", "result": "clear"}
    return made, aircraft, [{"tail": one["tail"]} | look for one in aircraft]


def _schedules(study, location, starts):
    """By tail: the slots, the months over the limit and the cost of every schedule, from the renewal sum itself."""
    inputs, stored = study.inputs, study._stored(location)
    service = Service(inputs, location, stored.plans)
    site, parts = fleet_models(service, stored.posterior, stored.stage1)
    prices, sites = build.repair_costs(inputs, location, site), service.config.sites
    names = inputs.config.programme_tasks(location)
    methods = build.methods(inputs, set(names) & set(inputs.config.methods))
    for tail, aircraft in service.aircraft().items():
        one, rows = aircraft.flying, []
        model = AircraftModel(site, parts, one.readings, one.severity)
        fineness, flown = assess(one, model, site.draws, sites, prices)[0].fineness, np.array(one.flown)
        for tasks in itertools.product([None, *names], repeat=len(starts)):
            booked = [(month, methods.get(name, name)) for month, name in zip(starts, tasks, strict=True) if name]
            schedule = schedule_of((np.append(0, flown)[month], task) for month, task in booked)
            risk = model.risk(schedule, flown, fineness).mean(site.draws)
            spans = np.split(risk.hazard[:, 0] > LIMIT, [month for month, _ in booked])
            over = np.concatenate([np.logical_or.accumulate(span) for span in spans])
            repairs = (prices.at([look.flight for look in schedule]) * risk.repairs[..., 0]).sum()
            rows.append(({month for month, _ in booked}, over, sites * sum(look.cost for look in schedule) + repairs))
        yield tail, rows


def enumerated(study):
    """The fewest aircraft-months over the limit, and the least cost with so few."""
    fleet = study.inputs.config.fleet
    starts = range(0, round(12 * fleet.horizon_years), fleet.programme.every_months)
    located = [dict(_schedules(study, location, starts)) for location in study.locations]
    choices = []
    for tail in located[0]:
        best = {}
        for rows in itertools.product(*(own[tail] for own in located)):
            months, overs, costs = zip(*rows, strict=True)
            visits = frozenset().union(*months)
            value = int(np.any(overs, axis=0).sum()), sum(costs) + fleet.programme.visit_cost * len(visits)
            best[visits] = min(best.get(visits, value), value)
        choices.append(best.items())
    return min(
        tuple(np.sum([value for _, value in chosen], axis=0))
        for chosen in itertools.product(*choices)
        if all(sum(month in visits for visits, _ in chosen) <= fleet.programme.capacity for month in starts)
    )
