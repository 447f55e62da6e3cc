# A study of a synthetic transport fleet: 60 aircraft and three locations. No number here comes from a real
# aircraft. To start your own study, replace the tables, edit the keys, and run `pdta check` on this file.
format: 1
title: Synthetic transport fleet
seed: 1
units: us                # inches, ksi and ksi√in; `si` is mm, MPa and MPa√m
hours_per_flight: 2.5    # lets tables give hours, and this file say "6000 h"

# The risk that no flight may exceed: of hazard, sfpof or cpof. A location or a plan may set its own.
# With `scope: aircraft`, a plan must hold it over all of a location's sites, as each aircraft must.
limit: {measure: hazard, value: 1.0e-7, scope: aircraft}

# How aircraft are inspected. pod is the chance of finding a crack of a given size, poi the chance that the
# inspection is really done, and sizing_error the sd of ln(measured / true). Costs are in any one unit.
# With a correlation, a crack that one look has missed is likelier to be missed again.
methods:
  surface_eddy: {pod: {model: lognormal, mean: 0.075, sd: 0.03}, poi: 0.95, sizing_error: 0.2, correlation: 0.5, cost: 1}
  bolt_hole_eddy: {pod: {model: lognormal, mean: 0.035, sd: 0.015}, poi: 0.98, sizing_error: 0.12, cost: 4}
  ultrasonic: {pod: {model: weibull, shape: 2, scale: 0.05, a_min: 0.02}, poi: 0.97, sizing_error: 0.15, cost: 2}

locations:
  # The initial flaw is uncertain. The teardown and every finding, clear ones too, narrow it down.
  wing_spar:
    life: 32000          # flights analysed
    step: 250            # spacing of the result rows
    sites: 6             # like fastener holes on each aircraft
    initial_crack:
      dist: lognormal
      mu: {prior: {dist: normal, mean: -6.5, sd: 1.0}}
      sigma: {prior: {dist: loguniform, low: 0.3, high: 2}}
    teardown: {file: teardown.csv}
    repairs:             # a find takes the first that covers its size; what a repair leaves out is as built
      ream: {up_to: 0.05, cost: 10, initial_crack: {dist: weibull, shape: 1.5, scale: 0.002}}
      new_cap: {cost: 60}
    growth: {model: table, file: spar_growth.csv}    # as a crack growth code gives it
    geometry: {model: hole, radius: 0.125, width: 1.1}
    toughness: {dist: normal, mean: 34, sd: 2.8}     # drawn once per part
    max_stress: {dist: gumbel, loc: 14.8, scale: 1.2}   # drawn once per flight
    critical_crack: 0.4
    current_plan: manual     # the plan that the fleet flies under
    plans:
      uninspected: {}
      manual:
        inspections: [{method: surface_eddy, first: 10000, every: 6000}]
      tightened:
        inspections:
          - {method: surface_eddy, at: [10000, 16000]}
          - {method: bolt_hole_eddy, first: 19000, every: 4000}
      just_in_time:          # inspect as late as the limit allows, again and again
        keep_below: {method: bolt_hole_eddy, resolution: 250}

  # The flaws are known here, but not how fast they grow. The cracks that are found tell that.
  door_frame:
    life: 32000
    step: 250
    limit: {measure: sfpof, value: 1.0e-7}
    initial_crack: {dist: weibull, shape: 0.7, scale: 0.0003}
    growth: {model: paris, c: 1.0e-9, n: 3, stress_range: 10, cycles_per_flight: 30}
    growth_factor: {prior: {dist: lognormal, mu: 0, sigma: 0.1}}   # how far that law is off, for all aircraft alike
    geometry: {model: hole, radius: 0.125, width: 4}
    toughness: {dist: normal, mean: 26, sd: 2}
    max_stress: {dist: gumbel, loc: 14.5, scale: 0.8}
    critical_crack: 1.5
    current_plan: manual
    plans:
      uninspected: {}
      manual:
        inspections: [{method: bolt_hole_eddy, first: 13000, every: 5000}]
      least_cost:            # a method or none at each candidate flight, at the least cost that holds the limit
        cheapest:
          methods: [surface_eddy, bolt_hole_eddy]
          candidates: {first: 10000, every: 2000, until: 30000}
          cost_curve: [0.1, 10]      # what a limit ten times tighter, or looser, would cost

  # There is no crack until one starts, and how soon that happens is uncertain.
  gear_lug:
    life: 32000
    step: 250
    sites: 2
    initiation:
      dist: weibull
      shape: 4
      scale: {prior: {dist: lognormal, mean: 45000, sd: 20000}}
    initiation_size: 0.02
    growth: {model: exponential, rate: 2.6e-4}
    # growth_factor: {dist: lognormal, mu: 0, sigma: 0.1}   would let some parts grow their cracks faster
    critical_crack: 0.8
    retirement: {dist: normal, mean: 27000, sd: 1500}     # with large_crack, gives what becomes of each aircraft
    large_crack: 0.3
    current_plan: manual
    plans:
      uninspected: {}
      manual:
        inspections: [{method: ultrasonic, first: 9000, every: 3000}]
      relaxed:
        inspections: [{method: ultrasonic, first: 12000, every: 8000}]

fleet:
  aircraft: aircraft.csv     # one row per aircraft
  findings: findings.csv     # every inspection done, the clear ones too; `pdta record` adds a row
  usage: usage.csv           # for aircraft whose severity has changed through life
  horizon_years: 5
  as_of: 2026-06-30          # the date of the flight counts; today if left out
  programme:                 # who comes in when, and for what, to keep every aircraft within the limit at least cost
    every_months: 3
    visit_cost: 25
    capacity: 4              # visits in each quarter
