import pytest


@pytest.fixture
def hole():
    """The config of one short-lived location, with these plans and any other keys."""

    def config(plans, **keys):
        location = {
            "life": 600,
            "initial_crack": {"dist": "weibull", "shape": 1.0, "scale": 0.006},
            "growth": {"model": "exponential", "rate": 0.0065},
            "geometry": {"model": "constant", "beta": 1.0},
            "toughness": 20,
            "max_stress": {"dist": "gumbel", "loc": 12, "scale": 1},
            "critical_crack": 0.4,
            "limit": {"measure": "sfpof", "value": 1e-5},
        }
        methods = {
            "eddy": {"pod": {"model": "loglogistic", "a50": 0.03, "q": 0.5}, "cost": 3},
            "visual": {"pod": {"model": "loglogistic", "a50": 0.12, "q": 0.6}, "cost": 1},
        }
        return {"methods": methods, "locations": {"hole": location | {"plans": plans} | keys}}

    return config
