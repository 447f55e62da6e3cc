import numpy as np
from scipy import stats

from pdta.physics.detection import CdfPod, LogLogisticPod, Method, TablePod, schedule_of
from pdta.physics.distributions import Weibull

SIZES = np.array([0.0, 0.019, 0.03, 0.1, 0.5])


def test_log_logistic_pod_has_its_median_at_a50_and_the_sd_q_in_log_size():
    peer = stats.fisk(np.pi / np.sqrt(3) / 0.5, loc=0.02, scale=0.08)
    np.testing.assert_allclose(LogLogisticPod(0.1, 0.5, a_min=0.02)(SIZES), peer.cdf(SIZES))


def test_weibull_pod_starts_at_a_min():
    peer = stats.weibull_min(1.5, loc=0.02, scale=0.1)
    np.testing.assert_allclose(CdfPod(Weibull(1.5, 0.1), a_min=0.02)(SIZES), peer.cdf(SIZES))


def test_tables_and_steps_find_nothing_below_their_first_row():
    np.testing.assert_allclose(TablePod(np.array([0.02, 0.12]), np.array([0.4, 0.9]))(SIZES), [0, 0, 0.45, 0.8, 0.9])
    np.testing.assert_allclose(TablePod(np.array([0.1]), np.ones(1))(SIZES), [0, 0, 0, 1, 1])


def test_a_schedule_groups_methods_by_flight_and_adds_their_costs():
    pod = LogLogisticPod(0.1, 0.5)
    eddy, visual = Method("eddy", pod, costs=((0, 10), (1000, 30))), Method("visual", pod, costs=((0, 1),))
    schedule = schedule_of([(2000, eddy), (500, visual), (500, eddy), (500, eddy)])
    assert [(own.flight, own.label, own.cost) for own in schedule] == [(500, "eddy+visual", 21), (2000, "eddy", 30)]
