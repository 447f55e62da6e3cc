from itertools import permutations

from pdta.physics.repairs import Repair, Repairs


def test_repairs_are_numbered_alike_in_whatever_order_the_config_has_them():
    """Reordering keys reruns nothing, so stored results must keep their meaning."""
    listed = [Repair("bush", None), Repair("strap", None, scheduled=True), Repair("cold_work", None, scheduled=True)]
    assert {tuple(Repairs(order).names) for order in permutations(listed)} == {("bush", "cold_work", "strap")}
