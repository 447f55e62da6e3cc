from pdta.config.base import without
from pdta.config.schema import PLAN_SETTINGS
from pdta.records.shares import share_count
from pdta.runner import history, sources
from pdta.runner.pipeline import Pipeline, optional

# Functions of `s` are given a pdta.runner.scope.Scope: the study, as one job sees it.
WILDCARDS = {
    "location": lambda s: s.config.locations,
    "plan": lambda s: s.detail.plans,
    "method": lambda s: s.config.trials,
    "share": lambda s: [str(number + 1) for number in range(share_count(s.inputs))],
}

# Priorities start the longest chains first: from the posterior through the searched plans and the aircraft to the
# programme, which also waits for every other plan. Jobs that only the report reads fill the cores that are left.
PIPELINE = Pipeline.of(workflow, config, WILDCARDS)
each, digest, scoped, stage = PIPELINE.each, PIPELINE.digest, PIPELINE.scoped, PIPELINE.command


def crack_model(s):
    """Every key that is not named here, so a new key reruns all of a location until a later rule claims it."""
    later = (
        *PLAN_SETTINGS,
        "plans",
        "current_plan",
        "limit",
        "stage1",
        "sites",
        "inference",
        "teardown",
        "repairs",
        "component",
        "consequence",
    )
    repairs = {name: without(repair, "cost") for name, repair in s.detail.repairs.items()}
    return without(s.config, "title", "limit", "methods", "locations", "fleet"), without(s.detail, *later), repairs


def plan_aimed_at(s):
    plan = s.detail.plans.get(s.detail.stage1.plan)
    return plan and (without(plan, "limit", "clock"), s.methods(plan.methods, "cost", "sizing_error"))


def is_searched(s):
    return s.detail.plans[s.plan].is_searched


def may_be_tried(s):
    return s.detail.current_plan in (None, s.plan)


def has_teardown(s):
    return s.detail.teardown is not None


def has_fleet(s):
    return s.config.fleet is not None


def has_programme(s):
    return has_fleet(s) and s.config.fleet.programme is not None


envvars:
    "PDTA_RUN",


wildcard_constraints:
    **dict.fromkeys(WILDCARDS, "[^/]+"),


onerror:
    PIPELINE.exit_if_refused()
