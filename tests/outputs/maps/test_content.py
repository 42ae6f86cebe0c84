import numpy as np

from nhlp_geo.outputs.maps.content import map_content
from tests.outputs.towns import altered, solved


def test_the_first_flows_are_the_largest_but_leave_no_site_out():
    plan = solved()
    weight = np.where(plan.flows["site_id"] == plan.selected[0], 1e-6, 1)
    content = map_content(
        altered(plan, flows=plan.flows.assign(buyers=plan.flows["buyers"] * weight))
    )
    ranked = content.ranked_flows()
    assert len(ranked) == 3 * 11
    assert ranked["site"][:4].nunique() == 3
    assert set(ranked["buyers"].nlargest(6)) < set(ranked["buyers"][:12])
